"""Extra wagons can be leased at a price: a variable in the master, and a fleet row that replaces the old one.

The price comes from a column `lease_per_day` in the wagons sheet, where there is one.
"""

import pyomo.environ as pyo

USUAL_PRICE = 150.0


def extend(model, problem):
    model.leased = pyo.Var(model.wagon_types, domain=pyo.NonNegativeReals)
    for k, wagon in problem.wagons.items():
        if wagon.fleet is not None:
            model.fleet[k] = model.in_use[k] <= wagon.fleet + model.leased[k]
        model.extra_cost += wagon.extra.get("lease_per_day", USUAL_PRICE) * model.leased[k]
