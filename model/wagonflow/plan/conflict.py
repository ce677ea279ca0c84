"""The promises and limits that cannot all be kept, in the planner's words."""

from collections.abc import Iterator

import numpy as np

from wagonflow.lp.tolerances import FEASIBILITY
from wagonflow.methods.method import MethodResult
from wagonflow.plan.trips import Trips
from wagonflow.text import number


def describe_conflict(result: MethodResult) -> tuple[str, ...]:
    """A line for each row that the Farkas ray uses: minimums, limits, then extensions'."""
    model, program = result.model, result.model.program
    if crossed := model.linear.crossed_bounds():
        return tuple(f"{item.name} has a lower bound above its upper one" for item in crossed)
    problem, farkas = model.problem, result.solution.duals[: len(program.row_lower)]
    keys = [key for key, i in model.rows.items() if farkas[i] and key not in model.changes.dropped]
    lines = list(_promises(result, [key[1] for key in keys if key[0] == "minimum"]))
    for a in (problem.arcs[key[1]] for key in keys if key[0] == "traction"):
        lines.append(f"section {a.section} {a.from_station} > {a.to_station} hauls {number(a.capacity_t)} t/day")
    for wagon in (problem.wagons[key[1]] for key in keys if key[0] == "fleet"):
        lines.append(f"the {wagon.wagon_type} fleet has {number(wagon.fleet)} wagons")
    lines += [f"an extension's row {model.linear.constraints[i].name}" for i in model.added_rows if farkas[i]]
    pull, rounding = program.matrix.T @ farkas, FEASIBILITY * (abs(program.matrix).T @ abs(farkas))
    for key, (lower, upper) in model.changes.bounds.items():
        j = model.columns[key]
        pulled = -result.entry_prices.get(key, -pull[j])
        if (pulled > rounding[j] and upper < np.inf) or (pulled < -rounding[j] and lower > 0):
            lines.append(f"an extension's bound on {model.linear.variables[j].name}")
    return tuple(lines or (row.name for row in model.linear.in_conflict(farkas)))


def _promises(result: MethodResult, promised: list[str]) -> Iterator[str]:
    """Each of these demands' minimums, with what cuts it off if none of its wagon types can make the trip."""
    loads = result.loads()
    trips = Trips(result.model, loads)
    for d in map(result.model.problem.demands.get, promised):
        assert d is not None
        which = np.array([i for i, load in enumerate(loads.demands) if load.id == d.id])
        legs, cut_off = trips.cheapest(result.model.program.cost, which), ""
        if not (legs.has_route & legs.has_way_back).any():
            back = bool(legs.has_route.any())
            causes = trips.closures(which[legs.has_route.argmax()], back)[0]
            cut_off = f", and has {'no way back' if back else 'no route'}{causes and ': ' + causes}"
        who = f"demand {d.id} ({d.product}, {d.origin} > {d.destination})"
        yield f"{who} must carry {number(d.min_tonnes_per_day)} t/day{cut_off}"
