"""The restricted master: the coupling rows, a row for each block, and the columns found so far."""

from dataclasses import dataclass, replace

import numpy as np
from numpy import ndarray
from scipy import sparse

from wagonflow.clock import Clock
from wagonflow.errors import SolverError
from wagonflow.lp import open_solver
from wagonflow.lp.bounds import dual_bound, signed
from wagonflow.lp.program import TOLERANCE, ZERO, LinearProgram, Solution


@dataclass(frozen=True)
class Columns:
    """Proposals from the blocks, side by side.

    `points` holds each in the blocks' own variables, and `coupling` what it puts on the coupling
    rows. A point has a 1 in its block's row; a ray has nothing there.
    """

    block: ndarray
    is_ray: ndarray
    cost: ndarray
    coupling: sparse.csc_array
    points: sparse.csc_array

    def __len__(self) -> int:
        return len(self.block)

    def pick(self, which: ndarray) -> "Columns":
        numbers = self.block[which], self.is_ray[which], self.cost[which]
        return Columns(*numbers, self.coupling[:, which], self.points[:, which])

    @classmethod
    def join(cls, batches: list["Columns"]) -> "Columns":
        return cls(
            np.concatenate([batch.block for batch in batches]),
            np.concatenate([batch.is_ray for batch in batches]),
            np.concatenate([batch.cost for batch in batches]),
            sparse.hstack([batch.coupling for batch in batches], format="csc"),
            sparse.hstack([batch.points for batch in batches], format="csc"),
        )

    def identity(self, j: int) -> tuple[int, bool, bytes, bytes]:
        """Equal for two columns that differ only by rounding."""
        span = slice(*self.points.indptr[j : j + 2])
        where, values = self.points.indices[span].astype(np.int32), self.points.data[span].round(10)
        return int(self.block[j]), bool(self.is_ray[j]), where.tobytes(), values.tobytes()


class Master:
    """A program that grows by columns, and falls back on a true phase 1 while it is infeasible.

    `base` holds the variables that stay in the master. Its last `blocks` rows are the blocks' own.
    A column's point has `size` entries.
    A scheme may set bounds that hold anyway: `reach` on those variables, which sharpens the Lagrangian
    bound, and `heaviest` on the weight of each block's points, which lets the dual simplex take new ones.
    """

    def __init__(self, base: LinearProgram, blocks: int, size: int, solver: str) -> None:
        self.program = base
        self.coupling_rows = len(base.row_lower) - blocks
        self.reach = base.upper
        self.heaviest = np.full(blocks, np.inf)
        self.phase = 2
        self.solver = open_solver(solver)
        self._phase_1_solver = open_solver(solver)
        self._base = base
        none = sparse.csc_array((self.coupling_rows, 0)), sparse.csc_array((size, 0))
        self._batches = [Columns(np.zeros(0, int), np.zeros(0, bool), np.zeros(0), *none)]
        self._seen: set[tuple[int, bool, bytes, bytes]] = set()

    @property
    def columns(self) -> Columns:
        """Every column added, in the order of the weights that follow the master's own variables."""
        if len(self._batches) > 1:
            self._batches = [Columns.join(self._batches)]
        return self._batches[0]

    def solve(self, clock: Clock) -> Solution:
        """Solve the master or, where it is infeasible, its phase 1. `phase` then says which."""
        nearest = self._solve_phase_1(clock) if self.phase == 1 else None
        if nearest is None or nearest.objective <= 10 * TOLERANCE:
            solution = self.solver.solve(self.program, clock)
            if solution.status != "infeasible":
                self.phase = 2
                return self._tidy(solution)
        self.phase = 1
        return self._tidy(nearest or self._solve_phase_1(clock))

    def _solve_phase_1(self, clock: Clock) -> Solution:
        upper = np.pad(self._base.upper, (0, len(self.program.cost) - len(self._base.cost)), constant_values=np.inf)
        elastic = replace(self.program, upper=upper).elastic()  # `heaviest` holds only where the rows do
        solution = self._phase_1_solver.solve(elastic, clock)
        if solution.status != "optimal":
            raise SolverError(f"The solver calls phase 1 {solution.status}, which it cannot be. Rescale the data.")
        return solution

    def _tidy(self, solution: Solution) -> Solution:
        return replace(solution, duals=signed(solution.duals, self.program)) if solution.duals.size else solution

    def add(self, columns: Columns, duals: ndarray | None = None) -> int:
        """Add the columns that are new and, given `duals`, have a negative reduced cost. How many were?"""
        blocks = len(self.program.row_lower) - self.coupling_rows
        own_rows = sparse.eye_array(blocks, format="csc")[:, columns.block] * ~columns.is_ray
        matrix = sparse.vstack([columns.coupling, sparse.csc_array(own_rows)], format="csc")
        matrix.eliminate_zeros()
        wanted = np.ones(len(columns), dtype=bool)
        if duals is not None:
            cost = columns.cost * (self.phase == 2)
            noise = ZERO + 1e-15 * (abs(cost) + abs(matrix).T @ abs(duals))
            wanted = cost - matrix.T @ duals < -noise
        for j in np.flatnonzero(wanted).tolist():
            identity = columns.identity(j)
            wanted[j] = identity not in self._seen
            self._seen.add(identity)
        most = np.where(columns.is_ray, np.inf, self.heaviest[columns.block])
        self._batches.append(columns.pick(wanted))
        self.program = self.program.with_columns(columns.cost[wanted], matrix[:, wanted], most[wanted])
        return int(wanted.sum())

    def tighten(self, upper: ndarray) -> None:
        """Lower the upper bounds of the master's own variables, though never below their lower bounds."""
        upper = np.minimum(self._base.upper, np.maximum(upper, self._base.lower))
        self._base, self.reach = replace(self._base, upper=upper), np.minimum(self.reach, upper)
        self.program = replace(self.program, upper=np.append(upper, self.program.upper[len(upper) :]))

    def bound(self, duals: ndarray) -> float:
        """The Lagrangian bound, given duals whose entries for the blocks' rows are the blocks' optima."""
        if not np.isfinite(duals).all():
            return -np.inf
        relaxed = replace(self._base, upper=self.reach, row_upper=self.program.row_upper)
        return dual_bound(relaxed if self.phase == 2 else relaxed.without_costs(), duals)
