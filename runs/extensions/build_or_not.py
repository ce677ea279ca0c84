"""Build or not: each project adds capacity to a section in both directions, all or nothing. Flows stay continuous.

Projects come from a sheet `projects` with the columns `section`, `extra_t` and `price` (a day), where there is one.
"""

import pyomo.environ as pyo

USUAL = [{"section": "S1", "extra_t": 1000, "price": 30}, {"section": "S2", "extra_t": 1000, "price": 30}]


def extend(model, problem):
    projects = {row["section"]: row for row in problem.extra_sheets.get("projects", USUAL)}
    model.built = pyo.Var(list(projects), domain=pyo.Binary)
    for a in problem.arcs.values():
        if a.section in projects and a.capacity_t is not None:
            extra_t = projects[a.section]["extra_t"] * model.built[a.section]
            model.traction[a.id] = model.gross_t[a.id] <= a.capacity_t + extra_t
    model.extra_cost += sum(row["price"] * model.built[section] for section, row in projects.items())
