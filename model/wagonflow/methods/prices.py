"""Shadow prices: what one more unit of a limit gains.

Where the optimum is degenerate, a row has many optimal duals, and the gain is the least of them. Two
full sections in a row are the usual case: either may get the dual, yet widening one alone gains nothing.
"""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from numpy import ndarray

from wagonflow.clock import Clock, Stopped
from wagonflow.evidence import Key
from wagonflow.lp.program import LinearProgram, Solution, Solver
from wagonflow.lp.tolerances import FEASIBILITY, LEEWAY, NOISE
from wagonflow.methods.built import BuiltModel

NUDGE = 1e-3
"""A limit is eased by this much, in tonnes or wagons, to see which dual holds just beyond it."""


@dataclass(frozen=True)
class Price:
    """A limit's gain for one more unit. Unless it is `exact`, it is a dual, which the gain cannot exceed.

    `penalty_share` is the part of the gain that comes from a lower penalty, where that is known.
    """

    gain: float
    exact: bool
    penalty_share: float | None = None


def shadow_prices(
    model: BuiltModel, solver: Solver, program: LinearProgram, optimum: Solution, budget: int, clock: Clock
) -> dict[Key, Price]:
    """The price of each of the model's limits, with at most `budget` re-solves. `solver` has just found `optimum`."""
    duals, rows = optimum.duals, model.limits
    unit = abs(program.matrix).max(axis=1).toarray()  # of a row: what a wagon or a tonne adds to it, at most
    noise = NOISE * abs(program.cost).max(initial=0) / np.where(unit > 0, unit, 1.0)

    def exact(row: int, gain: float, step: ndarray) -> Price:
        if gain <= noise[row]:
            return Price(0.0, exact=True)
        if model.changes.replaces_objective:
            return Price(gain, exact=True)
        return Price(gain, True, float(np.clip(-(model.penalty * step).sum() / gain, 0, 1)) + 0.0)

    prices = {key: Price(abs(float(duals[i])), exact=False) for key, i in rows.items()}
    prices |= {key: Price(0.0, exact=True) for key, i in rows.items() if abs(duals[i]) <= noise[i]}
    prices |= {key: Price(0.0, exact=True) for key in model.contraction.ties & rows.keys()}
    doubtful = sorted((key for key, price in prices.items() if not price.exact), key=lambda key: -prices[key].gain)
    for key in doubtful:  # no step gains more than an optimal dual, so a step that gains as much settles it
        if (response := solver.rhs_sensitivity(rows[key])) is not None:
            step, gain = -np.sign(duals[rows[key]]) * response, prices[key].gain
            if abs((program.cost * step).sum() + gain) <= LEEWAY * FEASIBILITY * abs(program.cost * step).sum():
                prices[key] = exact(rows[key], gain, step)

    with suppress(Stopped):
        for key in [key for key in doubtful if not prices[key].exact][:budget]:
            row, lower, upper = rows[key], program.row_lower.copy(), program.row_upper.copy()
            nudge, side = NUDGE * (unit[row] if key.is_added else 1.0), -np.sign(duals[row])
            (upper if side > 0 else lower)[row] += side * nudge
            eased = solver.solve(replace(program, row_lower=lower, row_upper=upper), clock)
            if eased.status != "optimal":
                break
            prices[key] = exact(row, float(-side * eased.duals[row]), (eased.x - optimum.x) / nudge)
    return prices
