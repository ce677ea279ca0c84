"""A yard loads and unloads at most so many wagons a day, of all types together: a coupling row."""

import pyomo.environ as pyo

YARD, WAGONS_A_DAY = "ZZ", 200


def extend(model, problem):
    handled = sum(
        model.wagon[k].carried[d.id]
        for k, demands in problem.loads.items()
        for d in demands.values()
        if YARD in (d.origin, d.destination)
    )
    model.yard = pyo.Constraint(expr=handled <= WAGONS_A_DAY)
