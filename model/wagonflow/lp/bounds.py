"""Bounds on a linear program: on its optimum, by weak duality, and on its variables."""

import numpy as np
from numpy import ndarray

from wagonflow.lp.program import TOLERANCE, LinearProgram


def signed(duals: ndarray, program: LinearProgram) -> ndarray:
    """The duals, less any noise on a side where the row has no bound."""
    least = np.where(np.isfinite(program.row_upper), -np.inf, 0.0)
    most = np.where(np.isfinite(program.row_lower), np.inf, 0.0)
    return np.clip(duals, least, most)


def dual_bound(program: LinearProgram, duals: ndarray) -> float:
    """min over the variables' bounds of the Lagrangian, with every row priced by `duals`.

    It is -inf when a variable that has no bound would gain by more than the solver's tolerance.
    """
    reduced = program.cost - program.matrix.T @ duals
    noise = TOLERANCE + 1e-12 * (abs(program.cost) + abs(program.matrix).T @ abs(duals))
    best_x = np.where(reduced > 0, program.lower, program.upper)
    counts = np.isfinite(best_x) | (abs(reduced) > noise)
    priced = duals != 0
    sides = np.where(duals > 0, program.row_lower, program.row_upper)
    return float(program.offset + (duals[priced] * sides[priced]).sum() + (reduced[counts] * best_x[counts]).sum())


def implied_upper(program: LinearProgram, rows: ndarray) -> ndarray:
    """Upper bounds, tightened by those of `rows` that limit a sum of non-negative terms."""
    entries = program.matrix.tocoo()
    usable = rows & np.isfinite(program.row_upper)
    usable[entries.row[(entries.data < 0) | (program.lower[entries.col] < 0)]] = False
    use = usable[entries.row] & (entries.data > 0)
    upper = program.upper.copy()
    np.minimum.at(upper, entries.col[use], program.row_upper[entries.row[use]] / entries.data[use])
    return upper


def loosened(upper: ndarray) -> ndarray:
    """Implied bounds with room to spare. They never bind in a feasible solution, so they change no dual."""
    return upper + 0.01 * abs(upper) + 0.01
