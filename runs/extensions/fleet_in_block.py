"""Each fleet row moves from the master into its block. The model is the same; its decomposition is not."""

import pyomo.environ as pyo


def extend(model, problem):
    for k, block in model.wagon.items():
        block.own_fleet = pyo.Constraint(expr=model.fleet[k].expr)
        model.fleet[k].deactivate()
