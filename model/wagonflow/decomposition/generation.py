"""The column-generation loop of the thesis's chapter 3, for any kind of block."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy import ndarray

from wagonflow.clock import Clock, Stopped
from wagonflow.decomposition.master import Columns, Master
from wagonflow.decomposition.smoothing import smoothed
from wagonflow.errors import InputError, SolverError
from wagonflow.lp.program import ZERO, Solution, Status

PROOF_GAP = 1e-6
"""A solution is called optimal only if the bound comes this close, relative to the objective."""


@dataclass(frozen=True)
class Offer:
    """The blocks' answer to a set of prices.

    `values` holds each block's least priced cost (-inf where it is unbounded), and `inner_duals`
    the duals of the rows inside the blocks, for a scheme that has such rows.
    """

    columns: Columns
    values: ndarray
    inner_duals: ndarray


class Scheme(Protocol):
    """A way to split a model into a master and blocks."""

    master: Master

    def price(self, duals: ndarray, phase: int, clock: Clock) -> Offer:
        """Solve every block at these duals of the master's rows. In phase 1 the true costs count as 0."""


@dataclass(frozen=True)
class Iteration:
    """One round of pricing. In phase 1 there is no solution yet, and `objective` and `bound` are None."""

    iteration: int
    phase: int
    objective: float | None
    bound: float | None
    gap: float | None
    columns: int
    seconds: float


@dataclass(frozen=True)
class Search:
    """How to run the loop. `sense` is -1 if the figures shown to `callback` belong to a maximisation."""

    clock: Clock
    gap: float = 0.0
    smoothing: float = 0.0
    sense: int = 1
    callback: Callable[[Iteration], object] | None = None

    def __post_init__(self) -> None:
        if not 0 <= self.gap < np.inf:
            raise InputError(f"The gap is {self.gap}. Give a fraction, 0 or more: 0.01 stops within 1%.")
        if not 0 <= self.smoothing < 1:
            raise InputError(f"The smoothing is {self.smoothing}. Give a weight from 0 up to, not including, 1.")


@dataclass
class Outcome:
    """The best solution and the best bound so far, as a minimisation, with the duals that gave the bound."""

    status: Status = "stopped"
    phase: int = 2
    solution: Solution | None = None
    bound: float = -np.inf
    duals: ndarray | None = None
    inner_duals: ndarray = field(default_factory=lambda: np.zeros(0))
    history: list[Iteration] = field(default_factory=list)


def generate_columns(scheme: Scheme, search: Search) -> Outcome:
    """Solve the master, price the blocks, add what improves, and repeat until the bound meets the master."""
    master, best = scheme.master, Outcome()
    try:
        while True:
            solution = master.solve(search.clock)
            if solution.status == "unbounded":
                return Outcome("unbounded", history=best.history)
            if master.phase != best.phase:
                best = Outcome(phase=master.phase, history=best.history)
            if master.phase == 2:
                best.status, best.solution = "feasible", solution

            for duals in smoothed(solution.duals, best.duals, search.smoothing):
                offer = scheme.price(duals, master.phase, search.clock)
                _raise_bound(best, master, duals, offer)
                if added := master.add(offer.columns, solution.duals):
                    break
            _record(best, solution, added, search)

            if not added or solution.objective - best.bound <= ZERO + 1e-14 * abs(solution.objective):
                best.status = _verdict(best, solution)
                return best
            if master.phase == 2 and search.gap and relative_gap(solution.objective, best.bound) <= search.gap:
                return best
    except Stopped:
        return best


def relative_gap(objective: float, bound: float) -> float:
    """The distance between the two, as a share of the objective (or of 1, if that is more)."""
    return abs(objective - bound) / max(1.0, abs(objective))


def _raise_bound(best: Outcome, master: Master, duals: ndarray, offer: Offer) -> None:
    """With each block's optimum as the dual of its row, no column has a negative reduced cost."""
    duals = np.append(duals[: master.coupling_rows], offer.values)
    bound = master.bound(duals)
    if bound >= best.bound and bound > -np.inf:
        best.bound, best.duals, best.inner_duals = bound, duals, offer.inner_duals


def _verdict(best: Outcome, solution: Solution) -> Status:
    if best.phase == 2:
        return "optimal" if relative_gap(solution.objective, best.bound) <= PROOF_GAP else "feasible"
    if best.bound > ZERO:
        return "infeasible"
    raise SolverError(
        "The model is on the very edge of feasibility, and the solver cannot tell on which side. "
        "Loosen the tightest limit a little, or rescale the data."
    )


def _record(best: Outcome, solution: Solution, added: int, search: Search) -> None:
    objective = bound = gap = None
    if best.phase == 2:
        objective = search.sense * solution.objective
        if best.bound > -np.inf:
            bound, gap = search.sense * best.bound, relative_gap(solution.objective, best.bound)
    step = Iteration(len(best.history) + 1, best.phase, objective, bound, gap, added, search.clock.elapsed)
    best.history.append(step)
    if search.callback:
        search.callback(step)
