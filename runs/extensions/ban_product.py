"""A product may not pass over a section: rows inside the wagon types' blocks. It needs the arc model."""

import pyomo.environ as pyo

PRODUCT, SECTION = "TRI", "S1"


def extend(model, problem):
    arcs = [a.id for a in problem.arcs.values() if a.section == SECTION]
    for k, block in model.wagon.items():
        banned = [d.id for d in problem.loads[k].values() if d.product == PRODUCT]
        block.ban = pyo.Constraint(banned, arcs, rule=lambda b, d, a: b.loaded[d, a] == 0)
