"""The promises and limits that cannot all be kept, in the planner's words."""

import numpy as np

from wagonflow.evidence import Key
from wagonflow.formulation import family_of
from wagonflow.lp.tolerances import FEASIBILITY
from wagonflow.methods.method import MethodResult
from wagonflow.plan.trips import Trips


def describe_conflict(result: MethodResult) -> tuple[str, ...]:
    """A line for each row that the Farkas ray uses: minimums, limits, then extensions'."""
    model, program = result.model, result.model.program
    if crossed := model.linear.crossed_bounds():
        return tuple(f"{item.name} has a lower bound above its upper one" for item in crossed)
    own, farkas = model.contraction, result.solution.duals[: len(program.row_lower)]
    lines, cut_off = [], _CutOff(result)
    for key, i in sorted(model.rows.items(), key=lambda item: family_of(item[0]).is_limit):
        if farkas[i] and family_of(key).rule and key not in model.changes.dropped:
            limit = program.row_lower[i] if farkas[i] > 0 else program.row_upper[i]
            lines.append(family_of(key).stated(own.whole, own.own_keys(key)[0], limit) + cut_off.of(key))
    lines += [f"the added row {key.label}" for key, i in model.added_rows.items() if farkas[i]]
    pull, rounding = program.matrix.T @ farkas, FEASIBILITY * (abs(program.matrix).T @ abs(farkas))
    for key, (lower, upper) in model.changes.bounds.items():
        j = model.columns[key]
        pulled = -result.entry_prices.get(key, -pull[j])
        if (pulled > rounding[j] and upper < np.inf) or (pulled < -rounding[j] and lower > 0):
            lines.append(f"the added bound on {model.linear.variables[j].name}")
    return tuple(lines or (row.name for row in model.linear.in_conflict(farkas)))


class _CutOff:
    """What keeps all of a demand's wagon types from making its trip."""

    def __init__(self, result: MethodResult) -> None:
        self._cost, self._trips = result.model.program.cost, Trips(result.model, result.loads())

    def of(self, key: Key) -> str:
        """Words to add to a demand's minimum, or none."""
        if key.family != "minimum":
            return ""
        trips = self._trips
        which = np.flatnonzero([(d.id,) == key.subscripts for d in trips.loads.demands])
        legs = trips.cheapest(self._cost, which)
        if (legs.has_route & legs.has_way_back).any():
            return ""
        back = bool(legs.has_route.any())
        causes = trips.closures(which[legs.has_route.argmax()], back)[0]
        return f", and has {'no way back' if back else 'no route'}{causes and ': ' + causes}"
