"""Branch and price on an assignment of trains to yards, with a knapsack as the pricing function: python runs/yards.py

Each train is sorted at one yard, and a yard has only so many hours. The figures are invented.
"""

import random

import pyomo.environ as pyo

from wagonflow.decomposition import annotate, dantzig_wolfe

OPEN_HOURS = {"north": 20, "south": 18, "harbour": 22}
TRAINS = range(1, 13)


def build(seed=2):
    draw, model = random.Random(seed).randint, pyo.ConcreteModel()
    model.yards, model.trains = pyo.Set(initialize=list(OPEN_HOURS)), pyo.Set(initialize=TRAINS)
    model.hours = pyo.Param(model.yards, model.trains, initialize=lambda *_: draw(3, 9))
    model.price = pyo.Param(
        model.yards, model.trains, initialize=lambda m, y, t: 120 - 10 * m.hours[y, t] + draw(0, 20)
    )
    model.sorted_at = x = pyo.Var(model.yards, model.trains, domain=pyo.Binary)

    @model.Constraint(model.yards)
    def day(m, yard):
        return sum(m.hours[yard, train] * x[yard, train] for train in m.trains) <= OPEN_HOURS[yard]

    @model.Constraint(model.trains)
    def once(m, train):
        return sum(x[:, train]) == 1

    model.cost = pyo.Objective(expr=pyo.sum_product(model.price, x))
    annotate(model, coupling=[model.once])  # what is left falls apart into day[north], day[south] and day[harbour]
    return model


def knapsack(model, yard):
    """A pricing function: the cheapest set of trains that fits the yard's day, by dynamic programming."""

    def price(subproblem):
        best = {0: (0.0, ())}  # by the hours used: the least priced cost, and the trains that give it
        for train in model.trains:
            name, hours = model.sorted_at[yard, train].name, model.hours[yard, train]
            x, cost = subproblem.x[name], pyo.value(subproblem.cost[name])
            before, best = best, dict(best) if x.lb == 0 else {}  # branching may have forced the train in, or out
            for used, (total, taken) in before.items() if x.ub == 1 else ():
                if used + hours <= OPEN_HOURS[yard]:
                    with_it = total + cost, (*taken, name)
                    best[used + hours] = min(best.get(used + hours, with_it), with_it)
        for name in min(best.values(), default=(0.0, ()))[1]:
            subproblem.x[name].value = 1

    return price


def main():
    model = build()
    result = dantzig_wolfe(model, pricing={model.day[yard].name: knapsack(model, yard) for yard in model.yards})
    print(
        f"LP bound {result.lp_bound:.2f}, root bound {result.root_bound:.2f}, {result.status} at {result.objective:.0f}"
    )
    for yard in model.yards:
        print(f"{yard}: trains", *(train for train in model.trains if model.sorted_at[yard, train].value))
    print(result.proof)
    return result


if __name__ == "__main__":
    main()
