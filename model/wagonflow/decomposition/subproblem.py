"""One block's linear program, priced again and again."""

from dataclasses import dataclass, replace

import numpy as np
from numpy import ndarray

from wagonflow.clock import Clock
from wagonflow.decomposition.core import Core
from wagonflow.decomposition.scheme import InfeasibleBlock
from wagonflow.errors import SolverError
from wagonflow.lp import open_solver
from wagonflow.lp.program import TOLERANCE, LinearProgram, Solution

CORE_COLUMNS = 2_000
"""A block with fewer variables is always priced whole."""

FLAT_RAYS = 50
"""How many all but level rays one pricing will step over before it gives up."""


@dataclass(frozen=True)
class Proposal:
    """An extreme point with its priced cost, or an extreme ray, whose value is -inf."""

    x: ndarray
    value: float
    duals: ndarray

    @property
    def is_ray(self) -> bool:
        return self.value == -np.inf


class Subproblem:
    """The `rows` and `columns` of the whole program that form one block. `program` has the last prices."""

    def __init__(self, whole: LinearProgram, rows: ndarray, columns: ndarray, solver: str) -> None:
        self.rows, self.columns = rows, columns
        self.program = replace(whole.part(rows, columns), offset=0.0)
        self.solver = open_solver(solver)
        self.last: Proposal | None = None
        self.core: Core | None = None
        self._solver_name = solver

    def price(self, cost: ndarray, clock: Clock) -> Proposal:
        """The block's best answer to these costs. If they did not move, that is the last one."""
        if self.last is None or not np.array_equal(cost, self.program.cost):
            priced = replace(self.program, cost=cost)
            self.last, self.program = self._propose(priced, clock), priced
            if len(cost) >= CORE_COLUMNS and not self.last.is_ray:
                self.core = self.core or Core(self.program, self.last.x, self._solver_name)
                self.core.widen(self.last.x)
        return self.last

    def guess(self, cost: ndarray, clock: Clock) -> Proposal:
        """A good answer, from the block's core if it has one."""
        if self.core is None:
            return self.price(cost, clock)
        point = self.core.best_point(cost, clock)
        return Proposal(point, float((cost * point).sum()), np.zeros(len(self.rows)))

    def forget_basis(self) -> None:
        """Make the next solve a cold one."""
        self.solver = open_solver(self._solver_name)

    def _propose(self, program: LinearProgram, clock: Clock) -> Proposal:
        for _ in range(FLAT_RAYS):
            solution = self.solver.solve(program, clock)
            if solution.status == "optimal":
                return Proposal(solution.x, solution.objective, solution.duals)
            if solution.status == "infeasible":
                raise InfeasibleBlock(self.rows, self._solve_once(program.elastic(), clock).duals)
            scale = abs(program.cost).max()
            ray = self._solve_once(replace(program, cost=program.cost / scale).recession_cone(), clock).x
            if not ray.any():
                break
            ray = ray / abs(ray).max()
            slope = float(program.cost @ ray)
            if slope < -(2 * TOLERANCE + 1e-12 * scale):
                return Proposal(ray, -np.inf, np.zeros(len(self.rows)))
            # The master's duals price this ray at 0, give or take their tolerance. Level it, and look again.
            program = replace(program, cost=program.cost - 2 * slope * ray / (ray @ ray))
        raise SolverError("The solver calls a subproblem unbounded, but finds no ray in it. Rescale the data.")

    def _solve_once(self, program: LinearProgram, clock: Clock) -> Solution:
        return open_solver(self._solver_name).solve(program, clock)
