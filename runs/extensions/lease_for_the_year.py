"""Wagons can be leased only for the whole year, at the prices in the workbook's own sheet `leases`."""

import pyomo.environ as pyo


def extend_season(model, problem):
    price = {row["wagon_type"]: row["cost_per_day"] for row in problem.extra_sheets["leases"]}
    model.leased = pyo.Var(list(price), domain=pyo.NonNegativeReals)
    for name, day in model.period.items():
        wagons = problem.in_period(name).wagons
        for k in price:
            day.fleet[k] = day.in_use[k] <= wagons[k].fleet + model.leased[k]
    model.extra_cost += sum(price[k] * model.leased[k] for k in price)
