"""A product may not pass over a section, by fixing `loaded[d, a]`. The `bans` sheet says the same as data."""

PRODUCT, SECTION = "TRI", "S1"


def extend(model, problem):
    arcs = [a.id for a in problem.arcs.values() if a.section == SECTION]
    for k, demands in problem.loads.items():
        for d in (d for d in demands.values() if d.product == PRODUCT):
            for a in arcs:
                model.wagon[k].loaded[d.id, a].fix(0)
