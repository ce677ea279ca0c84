"""The column-generation loop of the thesis's chapter 3, for any kind of block."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy import ndarray

from wagonflow.clock import Clock, Stopped
from wagonflow.decomposition.master import Columns, Master
from wagonflow.decomposition.search import Search, View
from wagonflow.lp.program import LinearProgram, Solution, Solver, relative_gap
from wagonflow.lp.tolerances import CONVERGED


@dataclass(frozen=True)
class PricingResult:
    """The blocks' answer to the prices π.

    Attributes:
        bounds: for each block, z_k: no point of it has a lower priced cost. It is -inf if the block is unbounded,
            or was priced by a heuristic.
        duals: for each row of the model, π or its dual in its block.
    """

    columns: Columns
    bounds: ndarray
    duals: ndarray
    is_exact: bool = True


class Reformulation(ABC):
    """A program split into a master and blocks. The master begins with its `coupling` rows and `own` columns."""

    program: LinearProgram
    master: Master
    coupling: ndarray
    own: ndarray

    @abstractmethod
    def start(self, program: LinearProgram, clock: Clock) -> Solution | None:
        """Take the program's limits, and give the master any first columns. Returns only a proof of infeasibility."""

    @abstractmethod
    def price(self, duals: ndarray, phase: int, exact: bool, clock: Clock) -> PricingResult:
        """Each block minimises (c - Aᵀπ)·x over its own rows; by a heuristic, if it has one and not `exact`."""

    @abstractmethod
    def values(self, weights: ndarray) -> ndarray:
        """The model's variables, given the master's: x = Σ λ·point + Σ μ·ray."""

    @abstractmethod
    def certify(self, claim: Solution, master_duals: ndarray) -> Solution:
        """What the claim's certificate shows to be true. `master_duals` are (π, z) for `claim.duals`."""

    def solve_master(self, clock: Clock) -> Solution:
        """With `x` and `ray` in the model's variables, and `duals` (π, σ) on the master's rows."""
        solution = self.master.solver.solve(self.master.program, clock)
        if solution.status == "infeasible":
            return solution
        ray = self.values(solution.ray) if solution.status == "unbounded" else solution.ray
        return replace(solution, x=self.values(solution.x), ray=ray, weights=solution.x)

    def insert(self, columns: Columns) -> int:
        """Give the master these columns. How many were new?"""
        return self.master.insert(columns)

    def response(self, row: int) -> ndarray | None:
        """As `Solver.response`."""
        step = self.master.solver.response(int(np.searchsorted(self.coupling, row))) if row in self.coupling else None
        return None if step is None else self.values(step)

    def view(self, master: Solution, pricing: PricingResult, phase: int) -> View | None:
        """What a callback may read of this iteration."""
        return None


class ColumnGeneration(Solver):
    """Solves a program through its reformulation. It may be asked again with other limits, and keeps its columns."""

    def __init__(self, reformulation: Reformulation, search: Search) -> None:
        self.reformulation, self.search = reformulation, search

    def solve(self, program: LinearProgram, clock: Clock) -> Solution:
        if program.is_crossed:
            return Solution("infeasible", duals=np.zeros(len(program.row_lower)))
        self._best, self._best_duals = Solution("stopped"), np.zeros(0)
        try:
            claim = self.reformulation.start(program, clock) or self._generate(clock)
        except Stopped:
            claim = self._best
        return self.reformulation.certify(claim, self._best_duals)

    def _generate(self, clock: Clock) -> Solution:
        """Solve the master, price the blocks, insert what improves, and repeat until the bound meets the master.

        While the master is infeasible (phase 1), its duals are a Farkas ray, and the costs count as 0.
        """
        reformulation = self.reformulation
        while True:
            master = reformulation.solve_master(clock)
            if master.status == "unbounded":
                return master
            phase = 1 if master.status == "infeasible" else 2
            if phase == 2:
                self._best = replace(master, status="feasible", duals=self._best.duals, bound=self._best.bound)

            pricing, inserted = self._price(master, phase, clock)
            objective, bound = master.objective, self._best.bound
            self.search.record(phase, objective, bound, inserted, reformulation.view(master, pricing, phase))

            if phase == 1 and not inserted:  # no column breaks the Farkas ray, so it holds for the whole model
                self._best_duals = np.append(master.duals[: len(reformulation.coupling)], pricing.bounds)
                return self._best if self._best.found else Solution("infeasible", duals=pricing.duals)
            if phase == 2 and (not inserted or objective - bound <= CONVERGED * abs(objective)):
                return replace(self._best, status="optimal")
            if phase == 2 and relative_gap(objective, bound) <= self.search.gap:
                return self._best

    def _price(self, master: Solution, phase: int, clock: Clock) -> tuple[PricingResult, int]:
        """Price until the master gains a column, or exact pricing at its own duals shows that none can improve it."""
        reformulation, count = self.reformulation, len(self.reformulation.coupling)
        for duals in smoothed(master.duals, self._best_duals, self.search.smoothing if phase == 2 else 0.0):
            for exact in (False, True):
                pricing = reformulation.price(duals, phase, exact, clock)
                if phase == 2:
                    self._update_bound(np.append(duals[:count], pricing.bounds), pricing, master)
                if inserted := reformulation.insert(pricing.columns.improving(master.duals, phase)):
                    return pricing, inserted
                if pricing.is_exact:
                    break
        return pricing, 0

    def _update_bound(self, duals: ndarray, pricing: PricingResult, master: Solution) -> None:
        bound = self.reformulation.master.lagrangian_bound(duals, master.weights)
        if bound >= self._best.bound and bound > -np.inf:
            self._best, self._best_duals = replace(self._best, duals=pricing.duals, bound=bound), duals

    def response(self, row: int) -> ndarray | None:
        return self.reformulation.response(row)


def smoothed(duals: ndarray, centre: ndarray, weight: float) -> Iterator[ndarray]:
    """Wentges's (1997) smoothing: price at  α·centre + (1 - α)·duals,  where `centre` gave the best bound so far.

    After each mispricing α falls, and the last point is the master's own duals. So it never ends the search early.
    """
    alpha = weight
    while centre.size and alpha > 1e-6:
        yield alpha * centre + (1 - alpha) * duals
        alpha -= max(1 - weight, 0.1)
    yield duals
