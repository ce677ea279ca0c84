"""The driver on a model with no railway in it: bakeries that share their flour and one delivery van."""

import pyomo.environ as pyo

from wagonflow.decomposition import annotate, dantzig_wolfe

PRICE = {"bread": 3.0, "cake": 11.0, "rolls": 1.5}
FLOUR_KG = {"bread": 0.5, "cake": 0.4, "rolls": 0.15}
OVEN_MINUTES = {"bread": 2.0, "cake": 9.0, "rolls": 1.2}
OVENS = {"north": 1400, "south": 900, "harbour": 600}
VAN_MINUTES = {"north": 0.2, "south": 0.3, "harbour": 0.5}


def build():
    model = pyo.ConcreteModel()
    model.bakery = pyo.Block(list(OVENS))
    for name, bakery in model.bakery.items():
        bakery.baked = baked = pyo.Var(list(PRICE), domain=pyo.NonNegativeReals)
        bakery.oven = pyo.Constraint(expr=sum(OVEN_MINUTES[g] * baked[g] for g in PRICE) <= OVENS[name])
        bakery.mix = pyo.Constraint(expr=baked["cake"] <= 0.2 * (baked["bread"] + baked["rolls"]))

    goods = [(name, g, bakery.baked[g]) for name, bakery in model.bakery.items() for g in PRICE]
    model.bought = pyo.Var(bounds=(0, 60), doc="kg of flour beyond the stock; it stays in the master")
    model.flour = pyo.Constraint(expr=sum(FLOUR_KG[g] * x for _, g, x in goods) <= 250 + model.bought)
    model.van = pyo.Constraint(expr=sum(VAN_MINUTES[name] * x for name, _, x in goods) <= 260)
    takings = sum(PRICE[g] * x for _, g, x in goods)
    model.profit = pyo.Objective(expr=takings - 0.9 * model.bought - 400, sense=pyo.maximize)

    annotate(model, {name: [bakery] for name, bakery in model.bakery.items()})
    return model


if __name__ == "__main__":
    model = build()
    result = dantzig_wolfe(model)
    print(result, result.history, result.columns.query("weight > 0"), sep="\n\n")
    print("\nduals:", {row.name: round(dual, 4) for row, dual in result.duals.items()})

    pyo.SolverFactory("highs").solve(model)
    print("direct solve:", pyo.value(model.profit))
