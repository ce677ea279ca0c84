"""A cap on CO2, which follows the gross tonne-km of loaded and empty wagons. The figures are invented."""

import pyomo.environ as pyo

KG_A_TONNE_KM, CAP_T = 0.01, 120


def extend(model, problem):
    tonne_km = sum(
        a.km * (block.gross_t[a.id] + problem.wagons[k].tare_t * block.empty[a.id])
        for k, block in model.wagon.items()
        for a in problem.arcs.values()
    )
    model.co2 = pyo.Constraint(expr=KG_A_TONNE_KM / 1000 * tonne_km <= CAP_T)
