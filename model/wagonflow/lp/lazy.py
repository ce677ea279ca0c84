"""Rows that reach the solver only once a solution breaks them."""

from dataclasses import replace

import numpy as np
from numpy import ndarray

from wagonflow.clock import Clock
from wagonflow.lp.program import TOLERANCE, ZERO, LinearProgram, Solution, Solver


class LazyRows(Solver):
    """Solves the whole program exactly, through a solver that sees only the `lazy` rows that matter."""

    def __init__(self, solver: Solver, lazy: ndarray) -> None:
        self._solver, self._waiting, self._sent = solver, lazy.copy(), np.flatnonzero(~lazy)
        self.keeps_basis = solver.keeps_basis
        self._last: tuple[LinearProgram, ndarray] | None = None

    def _solve(self, program: LinearProgram, clock: Clock) -> Solution:
        self._last = None
        while True:
            rows = self._sent
            lower, upper = program.row_lower[rows], program.row_upper[rows]
            seen = replace(program, matrix=program.matrix[rows], row_lower=lower, row_upper=upper)
            solution = self._solver.solve(seen, clock)
            if solution.status == "optimal":
                activity = program.matrix @ solution.x
                room = np.minimum(program.row_upper - activity, activity - program.row_lower)
                broken = self._waiting & (room < -TOLERANCE)
            else:  # more rows cannot mend an infeasible program, but may bound an unbounded one
                broken = self._waiting & (solution.status == "unbounded")
            if not broken.any():
                break
            self._sent, self._waiting = np.append(rows, np.flatnonzero(broken)), self._waiting & ~broken
        if solution.status != "optimal":
            return solution
        self._last = program, self._waiting & (room <= TOLERANCE)
        duals = np.zeros(len(program.row_lower))
        duals[rows] = solution.duals
        return replace(solution, duals=duals)

    def response(self, row: int) -> ndarray | None:
        """The inner solver's, unless the step would move a waiting row that has no room."""
        if self._last is None or self._waiting[row]:
            return None
        program, tight = self._last
        step = self._solver.response(int(np.flatnonzero(self._sent == row)[0]))
        moves = step is not None and tight.any() and (abs(program.matrix @ step)[tight] > ZERO).any()
        return None if moves else step
