"""Rows that only bound a variable, folded into that bound.

HiGHS's presolve would do the same, but it is skipped when a solve starts from a basis.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy import ndarray

from wagonflow.clock import Clock
from wagonflow.lp.program import LinearProgram, Solution, Solver


class FoldedRows(Solver):
    """Solves the whole program exactly, through a solver that never sees rows `a·x + slack = b`.

    Such a row has a > 0, a slack >= 0 that is in no other row, and an x that is in no other such row.
    They are found once, among `candidates`; later columns must have no entry in them.
    `solver_for` makes the inner solver, given the rows that it will see.
    """

    def __init__(self, program: LinearProgram, candidates: ndarray, solver_for: Callable[[ndarray], Solver]) -> None:
        by_row = program.matrix.tocsr()
        rows = np.flatnonzero(candidates & (np.diff(by_row.indptr) == 2) & (program.row_lower == program.row_upper))
        columns, sizes = (entries.reshape(-1, 2) for entries in (by_row[rows].indices, by_row[rows].data))
        free = (np.diff(program.matrix.indptr) == 1) & (program.lower == 0) & (program.upper == np.inf)
        is_slack = free[columns] & (sizes == 1)
        fits = (is_slack.sum(axis=1) == 1) & (sizes > 0).all(axis=1)
        fits &= (np.bincount(columns.ravel(), minlength=len(free))[columns] == 1).all(axis=1)
        fits &= (sizes * program.lower[columns]).sum(axis=1) <= program.row_upper[rows]
        is_slack, columns = is_slack[fits], columns[fits]
        self._rows, self._slack, self._x, self._a = (
            rows[fits],
            columns[is_slack],
            columns[~is_slack],
            sizes[fits][~is_slack],
        )
        self._kept_rows = np.delete(np.arange(len(program.row_lower)), self._rows)
        self._solver = solver_for(self._kept_rows)
        self.keeps_basis = self._solver.keeps_basis

    def _solve(self, program: LinearProgram, clock: Clock) -> Solution:
        x, a, b, slack_cost = self._x, self._a, program.row_upper[self._rows], program.cost[self._slack]
        cost, upper = program.cost.copy(), program.upper.copy()
        cost[x] -= a * slack_cost
        upper[x] = np.minimum(upper[x], b / a)
        self._kept = np.delete(np.arange(len(cost)), self._slack)
        solution = self._solver.solve(replace(program, cost=cost, upper=upper).part(self._kept_rows, self._kept), clock)
        if solution.status != "optimal":
            return solution

        values, duals = self._unfolded(solution.x), np.zeros(len(program.row_lower))
        values[self._slack] = a * (b / a - values[x]).clip(min=0)
        duals[self._kept_rows] = solution.duals
        reduced = program.cost[x] - program.matrix[:, x].T @ duals
        duals[self._rows] = np.where(b / a <= program.upper[x], np.minimum(slack_cost, reduced / a), slack_cost)
        return Solution("optimal", values, duals, program.value(values))

    def response(self, row: int) -> ndarray | None:
        """The inner solver's, with the slacks following their variables."""
        step = None if row in self._rows else self._solver.response(int(np.searchsorted(self._kept_rows, row)))
        return None if step is None else self._unfolded(step)

    def _unfolded(self, inner: ndarray) -> ndarray:
        values = np.zeros(len(self._kept) + len(self._slack))
        values[self._kept] = inner
        values[self._slack] = -self._a * values[self._x]
        return values
