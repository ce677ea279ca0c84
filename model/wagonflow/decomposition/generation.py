"""The column-generation loop of the thesis's chapter 3, for any kind of block."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy import ndarray

from wagonflow.clock import Clock, Stopped
from wagonflow.decomposition.scheme import InfeasibleBlock, Offer, Scheme
from wagonflow.decomposition.smoothing import smoothed
from wagonflow.errors import InputError, SolverError
from wagonflow.lp.program import ZERO, Solution, Status

PROOF_GAP = 1e-6
"""A solution is called optimal only if the bound comes this close, relative to the objective."""

GOOD_GUESS = 0.02
"""Exact pricing is put off while guesses promise more than this share of the gap."""


@dataclass(frozen=True)
class Iteration:
    """One round of pricing. In phase 1 there is no solution yet, and `objective` and `bound` are None.

    Phase 3 is an integer search, which follows the last round.
    """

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
    """The best solution and the best bound so far, as a minimisation.

    `prices` are the duals of the master's rows that gave the bound, and `duals` the same for the
    model's rows. For an infeasible model they are those of phase 1: a Farkas certificate.
    """

    status: Status = "stopped"
    phase: int = 2
    solution: Solution | None = None
    bound: float = -np.inf
    prices: ndarray | None = None
    duals: ndarray | None = None
    history: list[Iteration] = field(default_factory=list)


def solve_scheme(scheme: Scheme, search: Search) -> Outcome:
    """Find the first columns, and generate the rest."""
    duals = np.zeros(len(scheme.linear.constraints))
    if scheme.linear.crossed_bounds():
        return Outcome("infeasible", phase=1, duals=duals)
    try:
        scheme.start(search.clock)
    except InfeasibleBlock as block:
        duals[block.rows] = block.duals
        return Outcome("infeasible", phase=1, duals=duals)
    except Stopped:
        return Outcome("stopped")
    return generate_columns(scheme, search)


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

            added = _add_columns(scheme, solution, best, search)
            _record(best, solution, added, search)

            if not added or solution.objective - best.bound <= ZERO + 1e-14 * abs(solution.objective):
                best.status = _verdict(best, solution)
                return best
            if master.phase == 2 and search.gap and relative_gap(solution.objective, best.bound) <= search.gap:
                return best
    except Stopped:
        return best


def _add_columns(scheme: Scheme, solution: Solution, best: Outcome, search: Search) -> int:
    """Price until the master gains a column, or its own duals show that none can improve it."""
    master, added = scheme.master, 0
    if master.phase == 2 and best.prices is not None and (guess := scheme.guess(solution.duals, search.clock)):
        added = master.add(guess.columns, solution.duals)
        promise = (solution.duals[master.coupling_rows :] - guess.values).sum()
        if added and promise > GOOD_GUESS * (solution.objective - best.bound):
            return added
    for duals in smoothed(solution.duals, best.prices, search.smoothing):
        offer = scheme.price(duals, master.phase, search.clock)
        _raise_bound(best, scheme, duals, offer)
        if added := added + master.add(offer.columns, solution.duals):
            break
    return added


def relative_gap(objective: float, bound: float) -> float:
    """The distance between the two, as a share of the objective (or of 1, if that is more)."""
    return abs(objective - bound) / max(1.0, abs(objective))


def _raise_bound(best: Outcome, scheme: Scheme, duals: ndarray, offer: Offer) -> None:
    """With each block's optimum as the dual of its row, no column has a negative reduced cost."""
    coupling = duals[: len(scheme.coupling)]
    prices = np.append(coupling, offer.values)
    bound = scheme.master.bound(prices)
    if bound >= best.bound and bound > -np.inf:
        best.bound, best.prices, best.duals = bound, prices, offer.inner_duals.copy()
        best.duals[scheme.coupling] = coupling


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
