"""The promises and limits that cannot all be kept, in the planner's words."""

import numpy as np
from numpy import ndarray

from wagonflow.lp.program import ZERO
from wagonflow.methods.statement import Statement
from wagonflow.network import Network
from wagonflow.text import number


def describe_conflict(statement: Statement, duals: ndarray) -> tuple[str, ...]:
    """A line for each row that the Farkas certificate `duals` uses: minimums, limits, then extensions'."""
    if crossed := statement.linear.crossed_bounds():
        return tuple(f"{item.name} has a lower bound above its upper one" for item in crossed)
    problem, used = statement.problem, abs(duals) > ZERO
    keys = [key for key, i in statement.rows.items() if used[i] and key not in statement.changes.dropped]
    demands = [problem.demands[key[1]] for key in keys if key[0] == "minimum"]
    network = Network(problem)
    ends = network.stations(d.origin for d in demands), network.stations(d.destination for d in demands)
    out, back = (np.diff(network.shortest(network.km, *way).indptr) for way in (ends, ends[::-1]))
    lines = [
        f"demand {d.id} ({d.product}, {d.origin} > {d.destination}) must carry {number(d.min_tonnes_per_day)} t/day"
        + ("" if there and returns else ", and has no way back" if there else ", and has no route")
        for d, there, returns in zip(demands, out, back, strict=True)
    ]
    for a in (problem.arcs[key[1]] for key in keys if key[0] == "traction"):
        lines.append(f"section {a.section} {a.from_station} > {a.to_station} hauls {number(a.capacity_t)} t/day")
    for wagon in (problem.wagons[key[1]] for key in keys if key[0] == "fleet"):
        lines.append(f"the {wagon.wagon_type} fleet has {number(wagon.fleet)} wagons")
    lines += [f"an extension's row {statement.linear.constraints[i].name}" for i in statement.added_rows if used[i]]
    pulled = statement.linear.program.matrix.T @ duals
    for key, (lower, upper) in statement.changes.bounds.items():
        j = statement.columns[key]
        if (pulled[j] > ZERO and upper < np.inf) or (pulled[j] < -ZERO and lower > 0):
            lines.append(f"an extension's bound on {statement.linear.variables[j].name}")
    return tuple(lines or (row.name for row in statement.linear.in_conflict(duals)))
