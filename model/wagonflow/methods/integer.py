"""The integer search, by HiGHS's branch and bound, once the linear program is solved."""

import logging
import math
from dataclasses import replace

import numpy as np
from numpy import ndarray

from wagonflow.decomposition.generation import PROOF_GAP, Iteration, Outcome, Search, generate_columns, relative_gap
from wagonflow.decomposition.scheme import Scheme
from wagonflow.lp.branching import solve_integer
from wagonflow.lp.program import Solution
from wagonflow.methods.statement import Statement

log = logging.getLogger("wagonflow")

DEFAULT_SECONDS = 60.0
"""The search's time limit when the user gives none."""

NEARBY_GAP = 1e-3
"""The searches near the linear program's solution stop at this gap."""


class IntegerSearch:
    """The master of `scheme`, with the `integer` variables and all routes whole.

    Over the arc model, that master is the whole model. A master of generated routes lacks the other
    routes, so what HiGHS proves about it proves nothing, and only linear programs' bounds count.
    """

    def __init__(
        self, statement: Statement, scheme: Scheme, integer: ndarray, relaxed: Outcome, search: Search
    ) -> None:
        self.statement, self.scheme, self.relaxed, self.search = statement, scheme, relaxed, search
        self.integer, self.bound, self.best = integer, relaxed.bound, Solution("stopped")
        self.timed_out = False

    def run(self) -> Solution:
        """The best solution found. `bound` is then the best that was proved."""
        clock = self.search.clock
        if self.relaxed.status == "infeasible":
            return Solution("infeasible")
        with clock.within(DEFAULT_SECONDS if clock.limit == math.inf else math.inf):
            log.info(f"Searching for an integer plan, for up to {clock.remaining:.0f} s.")
            found = self._without_end() if self.relaxed.status == "unbounded" else self._search()
            self.timed_out = clock.remaining < 0.01
        return found

    def _search(self) -> Solution:
        """Widen the search in steps, each starting from the best plan of the one before."""
        tighter = self._without_part_loads()
        if tighter.solution is None:
            return Solution("infeasible" if tighter.status == "infeasible" else "stopped")
        self.bound = max(self.bound, tighter.bound)
        program, clock = self.scheme.master.program, self.search.clock
        weights = np.pad(tighter.solution.x, (0, len(program.cost) - len(tighter.solution.x)))
        loading = self._in_master(self.integer & ~self.statement.in_families("empty", "added"))
        for rounded, share in ((np.floor(weights + 1e-6), 1.0), (np.ceil(weights - 1e-6), 0.5)):
            with clock.within(share * clock.remaining):
                self._improve(np.where(loading, rounded.clip(program.lower, program.upper), program.upper), NEARBY_GAP)
        self._improve(program.upper, self.search.gap, proves=self.statement.by_arcs)
        if self.best.status != "feasible":
            return Solution("infeasible" if self.bound == np.inf else "stopped")
        return replace(self.best, status="optimal") if self._is_proved() else self.best

    def _without_part_loads(self) -> Outcome:
        """The linear program again, with each integer variable's implied upper bound rounded down."""
        master, most = self.scheme.master, np.floor(self.statement.reach + 1e-9)
        master.tighten(np.where(self.integer, most, np.inf)[self.scheme.own])
        return generate_columns(self.scheme, Search(self.search.clock))

    def _improve(self, upper: ndarray, gap: float, proves: bool = False) -> None:
        best, search = self.best, self.search
        if self._is_proved() or relative_gap(best.objective, self.bound) <= search.gap:
            return

        def progress(objective: float, proved: float) -> None:
            self._report(min(objective, best.objective), max(self.bound, proved) if proves else self.bound)

        program, start = replace(self.scheme.master.program, upper=upper), best.x if best.x.size else None
        found, proved = solve_integer(program, self._in_master(self.integer), search.clock, gap, start, progress)
        self.best = min(best, found, key=lambda solution: solution.objective)
        if proves and not (found.status == "infeasible" and start is not None):
            self.bound = max(self.bound, proved)

    def _without_end(self) -> Solution:
        """If the linear program is unbounded, so is the integer one, unless it has no solution at all."""
        program = self.scheme.master.program.without_costs()
        status = solve_integer(program, self._in_master(self.integer), self.search.clock)[0].status
        return Solution("unbounded" if status == "feasible" else status if self.statement.by_arcs else "stopped")

    def _is_proved(self) -> bool:
        if self.best.status != "feasible":
            return False
        objective = self.best.objective
        real = objective - (self.statement.penalty * self.scheme.values(self.best.x)).sum()
        return objective - self.bound <= PROOF_GAP * max(1.0, abs(real)) + 4e-15 * abs(objective)

    def _report(self, objective: float, bound: float) -> None:
        search = self.search
        shown = [search.sense * value if np.isfinite(value) else None for value in (objective, bound)]
        gap = None if None in shown else relative_gap(objective, bound)
        if search.callback:
            search.callback(Iteration(len(self.relaxed.history), 3, shown[0], shown[1], gap, 0, search.clock.elapsed))

    def _in_master(self, columns: ndarray) -> ndarray:
        """A mask over the model's columns as one over the master's, in which every route counts."""
        own = columns[self.scheme.own]
        return np.pad(own, (0, len(self.scheme.master.program.cost) - len(own)), constant_values=True)
