"""Shadow prices: what one more unit of a limit gains.

Where the optimum is degenerate, a row has many optimal duals, and the gain is the least of them. Two
full sections in a row are the usual case: either may get the dual, yet widening one alone gains nothing.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy import ndarray

from wagonflow.changes import Key
from wagonflow.clock import Clock
from wagonflow.decomposition.generation import Outcome, Search, generate_columns
from wagonflow.decomposition.scheme import Scheme
from wagonflow.lp.program import TOLERANCE

NUDGE = 1e-3
"""A limit is raised by this much, in tonnes or wagons, to see which dual holds just above it."""


@dataclass(frozen=True)
class Price:
    """A limit's gain for one more unit. Unless it is `exact`, it is a dual, which the gain cannot exceed.

    `penalty_share` is the part of the gain that comes from a lower penalty, where that is known.
    """

    gain: float
    exact: bool
    penalty_share: float | None = None


def shadow_prices(
    scheme: Scheme, outcome: Outcome, limits: Mapping[Key, int], penalty: ndarray, budget: int, clock: Clock
) -> dict[Key, Price]:
    """The price of each row in `limits`, all of them coupling rows, with at most `budget` re-solves."""
    duals, solution, master = outcome.duals, outcome.solution, scheme.master
    assert duals is not None and solution is not None
    prices = {key: Price(abs(float(duals[i])), exact=False) for key, i in limits.items()}
    prices |= {key: Price(0.0, exact=True) for key, price in prices.items() if price.gain <= TOLERANCE}
    row_of = dict(zip(limits, np.searchsorted(scheme.coupling, list(limits.values())).tolist(), strict=True))
    doubtful = [key for key, price in prices.items() if not price.exact and duals[limits[key]] < 0]
    doubtful.sort(key=lambda key: -prices[key].gain)

    def settle(keys: list[Key], at: Outcome) -> None:
        """A step that the master can take gains at least its dual; no step gains more than an optimal dual."""
        assert at.solution is not None
        for key in keys:
            gain = prices[key].gain
            agree = abs(at.solution.duals[row_of[key]] + gain) <= TOLERANCE + 1e-9 * gain
            if agree and (step := master.solver.response(row_of[key])) is not None:
                prices[key] = _exact(gain, scheme.values(step), penalty)

    settle(doubtful, outcome)
    limits_before = master.program.row_upper
    for key in [key for key in doubtful if not prices[key].exact][:budget]:
        master.program = replace(master.program, row_upper=limits_before.copy())
        master.program.row_upper[row_of[key]] += NUDGE
        nudged = generate_columns(scheme, Search(clock))
        master.program = replace(master.program, row_upper=limits_before)
        if nudged.status != "optimal" or nudged.solution is None or nudged.duals is None:
            break
        step = (scheme.values(nudged.solution.x) - scheme.values(solution.x)) / NUDGE
        prices[key] = _exact(-float(nudged.duals[limits[key]]), step, penalty)
    return prices


def _exact(gain: float, step: ndarray, penalty: ndarray) -> Price:
    if gain <= TOLERANCE:
        return Price(0.0, exact=True)
    return Price(gain, True, float(np.clip(-(penalty * step).sum() / gain, 0, 1)) + 0.0)
