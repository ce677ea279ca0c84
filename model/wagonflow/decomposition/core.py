"""Heuristic pricing on the core of a large block.

Most of a large block's variables keep one value in all the points that it proposes. Fixing those leaves
a far smaller program, whose points are feasible for the block. It gives columns, but never a bound.
"""

from dataclasses import replace

import numpy as np
from numpy import ndarray

from wagonflow.clock import Clock
from wagonflow.lp import open_solver
from wagonflow.lp.program import ZERO, LinearProgram


class Core:
    """The block over the variables that have moved from their values in its `first` point."""

    def __init__(self, block: LinearProgram, first: ndarray, solver: str) -> None:
        self._block, self._first, self._solver_name = block, first, solver
        self._moved = np.zeros(len(first), dtype=bool)
        self._restrict()

    def widen(self, point: ndarray) -> None:
        """Take in another point of the block."""
        moved = self._moved | (abs(point - self._first) > ZERO)
        if moved.sum() > self._moved.sum():
            self._moved = moved
            self._restrict()

    def best_point(self, cost: ndarray, clock: Clock) -> ndarray:
        """A good point of the block at these costs: the core's optimum, if it has one."""
        point = self._first.copy()
        solution = self._solver.solve(replace(self._program, cost=cost[self._moved]), clock)
        if solution.status == "optimal":
            point[self._moved] = solution.x
        return point

    def _restrict(self) -> None:
        block, columns = self._block, np.flatnonzero(self._moved)
        fixed = block.matrix @ np.where(self._moved, 0.0, self._first)
        shifted = replace(block, row_lower=block.row_lower - fixed, row_upper=block.row_upper - fixed)
        self._program = shifted.part(np.unique(block.matrix[:, columns].indices), columns)
        self._solver = open_solver(self._solver_name)
