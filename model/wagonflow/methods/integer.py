"""The search for whole wagons, by HiGHS's branch and bound, once the linear program is solved."""

import logging
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from numpy import ndarray

from wagonflow.clock import Stopped
from wagonflow.decomposition.search import Search
from wagonflow.lp.mip import solve_integer
from wagonflow.lp.program import LinearProgram, Solution, relative_gap
from wagonflow.lp.tolerances import EPSILON, PROOF_GAP
from wagonflow.methods.built import BuiltModel

log = logging.getLogger("wagonflow")

DEFAULT_SECONDS = 60.0
"""The search's time limit when the user gives none."""

NEARBY_GAP = 1e-3
"""The searches near the linear program's solution stop at this gap."""


@dataclass(frozen=True)
class Restriction:
    """A program for HiGHS to search: the model's columns `own`, and then any routes.

    `relaxed` is the model's LP solution, with its `weights` in this program, which `values` turns into the model's
    variables. Unless it `is_complete`, what HiGHS proves about it proves nothing, and only the LP's bound counts.
    """

    program: LinearProgram
    own: ndarray
    relaxed: Solution
    values: Callable[[ndarray], ndarray]
    is_complete: bool

    def among(self, columns: ndarray) -> ndarray:
        """A mask over the model's columns as one over this program's, in which every route counts."""
        return np.pad(columns[self.own], (0, len(self.program.cost) - len(self.own)), constant_values=True)


class IntegerSearch:
    """`program` with its `integer` variables, and all routes, whole."""

    def __init__(
        self,
        model: BuiltModel,
        program: LinearProgram,
        integer: ndarray,
        restrict: Callable[[LinearProgram], Restriction],
        search: Search,
    ) -> None:
        self.model, self.program, self.integer, self.restrict, self.search = model, program, integer, restrict, search
        self.best, self.bound, self.gap = Solution("stopped"), -np.inf, search.gap

    def run(self, relaxed: Solution) -> tuple[Solution, bool]:
        """The best solution found, with the best bound that was proved; and whether the time ran out."""
        clock, self.bound, found = self.search.clock, relaxed.bound, Solution("stopped")
        with clock.within(DEFAULT_SECONDS if clock.limit == math.inf else math.inf), self.search.ignoring_gap():
            log.info(f"Searching for an integer plan, for up to {clock.remaining:.0f} s.")
            with suppress(Stopped):
                found = self._search(self.restrict(self._without_part_loads()))
            return found, clock.remaining < 0.01

    def _without_part_loads(self) -> LinearProgram:
        """The program with each integer variable's implied upper bound rounded down."""
        program = self.program
        most = np.maximum(np.floor(program.implied_upper(self.model.rows_in("demand")) + 1e-9), program.lower)
        return replace(program, upper=np.where(self.integer, np.minimum(program.upper, most), program.upper))

    def _search(self, within: Restriction) -> Solution:
        """Widen the search in steps, each starting from the best plan of the one before."""
        program, relaxed, clock = within.program, within.relaxed, self.search.clock
        if relaxed.status == "unbounded":  # then so is the integer program, unless it has no solution at all
            status = solve_integer(program.without_costs(), within.among(self.integer), clock)[0].status
            return Solution("unbounded" if status == "feasible" else status if within.is_complete else "stopped")
        if not relaxed.found:
            return Solution(relaxed.status)
        self.bound = max(self.bound, relaxed.bound)
        weights = np.pad(relaxed.weights, (0, len(program.cost) - len(relaxed.weights)))
        loading = within.among(self.integer & ~self.model.in_families("empty", "added"))
        for rounded, share in (
            ((np.floor(weights + 1e-6), 1.0), (np.ceil(weights - 1e-6), 0.5)) if loading.any() else ()
        ):
            with clock.within(share * clock.remaining):
                upper = np.where(loading, rounded.clip(program.lower, program.upper), program.upper)
                self._improve(within, upper, NEARBY_GAP, proves=False)
        self._improve(within, program.upper, self.gap, proves=within.is_complete)
        if not self.best.found:
            return Solution("infeasible" if self.bound == np.inf else "stopped")
        return replace(self.best, status="optimal" if self._is_proved() else "feasible", bound=self.bound)

    def _improve(self, within: Restriction, upper: ndarray, gap: float, proves: bool) -> None:
        best = self.best
        if best.found and (self._is_proved() or relative_gap(best.objective, self.bound) <= self.gap):
            return

        def progress(objective: float, proved: float) -> None:
            self.search.report_integer(
                min(objective, best.objective), max(self.bound, proved) if proves else self.bound
            )

        program, start = replace(within.program, upper=upper), best.weights if best.found else None
        found, proved = solve_integer(program, within.among(self.integer), self.search.clock, gap, start, progress)
        if found.objective < best.objective:
            self.best = replace(found, x=within.values(found.x), weights=found.x)
        if proves and not (found.status == "infeasible" and best.found):
            self.bound = max(self.bound, proved)

    def _is_proved(self) -> bool:
        """Within the gap of the objective without its penalty or, where that is 0, of a wagon's cost."""
        objective, penalty = self.best.objective, self.model.penalty
        real = abs(objective - (penalty * self.best.x).sum())
        least = min(1.0, abs(self.program.cost - penalty).max() or 1.0)
        return bool(objective - self.bound <= PROOF_GAP * max(real, least) + 4 * EPSILON * abs(objective))
