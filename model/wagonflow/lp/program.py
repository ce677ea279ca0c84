"""A linear program as arrays, its solution, and what a solver must offer."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy import ndarray
from scipy import sparse

from wagonflow.clock import Clock

Status = Literal["optimal", "feasible", "infeasible", "unbounded", "stopped"]

TOLERANCE = 1e-7
"""How far a solver may miss a row, a bound or the sign of a reduced cost."""

ZERO = 1e-9
"""Smaller values are rounding noise."""


@dataclass(frozen=True)
class LinearProgram:
    """min cost·x + offset,  row_lower <= matrix x <= row_upper,  lower <= x <= upper.

    The arrays are never changed in place, so programs can share them.
    """

    cost: ndarray
    lower: ndarray
    upper: ndarray
    matrix: sparse.csc_array
    row_lower: ndarray
    row_upper: ndarray
    offset: float = 0.0

    def value(self, x: ndarray) -> float:
        """The objective at `x`."""
        return float((self.cost * x).sum() + self.offset)

    def part(self, rows: ndarray, columns: ndarray) -> "LinearProgram":
        """These rows over these columns."""
        matrix = self.matrix[:, columns][rows]
        bounds = self.lower[columns], self.upper[columns]
        return LinearProgram(
            self.cost[columns], *bounds, matrix, self.row_lower[rows], self.row_upper[rows], self.offset
        )

    def with_columns(self, cost: ndarray, matrix: sparse.csc_array, upper: ndarray) -> "LinearProgram":
        """With more variables at the end, none of them negative."""
        return replace(
            self,
            cost=np.append(self.cost, cost),
            lower=np.append(self.lower, np.zeros(len(cost))),
            upper=np.append(self.upper, upper),
            matrix=sparse.hstack([self.matrix, matrix], format="csc"),
        )

    def with_rows(self, lower: ndarray, matrix: sparse.sparray, upper: ndarray) -> "LinearProgram":
        """With more rows at the end."""
        return replace(
            self,
            matrix=sparse.vstack([self.matrix, sparse.csc_array(matrix)], format="csc"),
            row_lower=np.append(self.row_lower, lower),
            row_upper=np.append(self.row_upper, upper),
        )

    def without_costs(self) -> "LinearProgram":
        """The same feasible set, with every point as good as any other."""
        return replace(self, cost=np.zeros(len(self.cost)), offset=0.0)

    def elastic(self) -> "LinearProgram":
        """Phase 1: minimise the rows' total violation. Its optimum is 0 if, and only if, they can all hold.

        The artificial variables come first, so a program that gains columns gains them here too.
        """
        unit = sparse.eye_array(len(self.row_lower), format="csc")
        parts = [unit[:, np.isfinite(self.row_lower)], -unit[:, np.isfinite(self.row_upper)], self.matrix]
        count = parts[0].shape[1] + parts[1].shape[1]
        return replace(
            self,
            cost=np.append(np.ones(count), np.zeros(len(self.cost))),
            lower=np.append(np.zeros(count), self.lower),
            upper=np.append(np.full(count, np.inf), self.upper),
            matrix=sparse.hstack(parts, format="csc"),
            offset=0.0,
        )

    def recession_cone(self) -> "LinearProgram":
        """The directions in which the feasible set is endless, cut off at cost·r >= -1.

        Its optimum is -1 if the objective falls without end, and its vertices there are extreme rays.
        """
        names = ("lower", "upper", "row_lower", "row_upper")
        bounds = [getattr(self, name) for name in names]
        lower, upper, row_lower, row_upper = (np.where(np.isfinite(b), 0.0, b) for b in bounds)
        cone = LinearProgram(self.cost, lower, upper, self.matrix, row_lower, row_upper)
        return cone.with_rows(np.array([-1.0]), sparse.csc_array(self.cost[None]), np.array([np.inf]))


@dataclass(frozen=True)
class Solution:
    """A solver's answer. A dual is the objective's change for one more unit on the row's bounds."""

    status: Status
    x: ndarray = field(default_factory=lambda: np.zeros(0))
    duals: ndarray = field(default_factory=lambda: np.zeros(0))
    objective: float = np.inf


class Solver(ABC):
    """Solves one program again and again, as its costs and bounds change and it gains columns and rows."""

    thread_safe = False
    keeps_basis = False

    def solve(self, program: LinearProgram, clock: Clock) -> Solution:
        """An optimal, infeasible or unbounded solution. Raises `Stopped` when the clock runs out."""
        clock.check()
        if len(program.cost):
            return self._solve(program, clock)
        if (program.row_lower > TOLERANCE).any() or (program.row_upper < -TOLERANCE).any():
            return Solution("infeasible")
        return Solution("optimal", duals=np.zeros(len(program.row_lower)), objective=program.offset)

    @abstractmethod
    def _solve(self, program: LinearProgram, clock: Clock) -> Solution:
        """As `solve`, for a program with at least one column."""

    def response(self, row: int) -> ndarray | None:
        """How the last solution moves for each unit more on a row's bound, where a basis tells."""
        return None
