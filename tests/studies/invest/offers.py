"""Problems with something to invest in."""

import random
from dataclasses import replace

from railways import demand, railway, random_railway, section, wagon
from wagonflow.problem import Investment, Override, with_overrides

MONEY = {
    "demands": ("cost_per_t", "tariff_per_t", "penalty_per_t"),
    "wagons": ("loaded_cost_per_km", "empty_cost_per_km"),
}


def shuttle(minimum=0.0, harvest=(), **offer):
    """500 t a day need 20 wagons, and a harvest of chance 0.25 doubles both. There are 10, and more cost 1,000.

    A wagon moves 25 t a day, which turns a penalty of 100 a tonne into a cost of 2: so it saves 2,450 a day.
    """
    problem = railway(
        [section("S1", "X", "Y", capacity_t=5000.0)],
        [demand("P1", "X", "Y", min_tonnes_per_day=minimum)],
        [wagon(fleet=10.0, loaded_cost_per_km=0.0, empty_cost_per_km=0.0)],
    )
    changes = [Override(sheet="demands", column="tonnes_per_day", factor=2.0), *(Override(**c) for c in harvest)]
    lease = Investment(**{"id": "lease", "wagon_type": "A", "cost_per_day": 1000.0} | offer)
    return replace(problem, scenarios={"harvest": changes}, probabilities={"harvest": 0.25}, investments=[lease])


def random_study(seed, money=1.0, penalty=None):
    """A random railway whose scenarios close sections and blank limits, with any mix of offers and probabilities."""
    draw, problem = random.Random(seed), random_railway(seed)
    problem = replace(problem, wagons={**problem.wagons, "idle": replace(problem.wagons["idle"], fleet=1e9)})
    penalty = money * (penalty or problem.unmet_penalty_per_t)
    changes = [Override(sheet=sheet, column=name, factor=money) for sheet, names in MONEY.items() for name in names]
    problem = with_overrides(problem, changes)
    problem = replace(problem, settings=replace(problem.settings, unmet_penalty_per_t=penalty))
    limits = [("wagon_type", k, 300, 7.0) for k, w in problem.wagons.items() if w.fleet is not None]
    limits += [("section", s.id, 12, 150.0) for s in problem.sections.values() if s.capacity_t is not None]
    offers = [
        Investment(
            id=f"I{i}",
            cost_per_day=money * price * draw.choice([0, 0.02, 0.1, draw.random(), draw.random()]),
            most=draw.choice([None, None, 1e9, 3.5 * step]),
            step=step if seed % 2 and draw.random() < 0.6 else None,
            **{kind: name},
        )
        for i, (kind, name, price, step) in enumerate([*limits, draw.choice(limits)])
    ]
    any_section = draw.choice(list(problem.sections))
    scenarios = {
        "harvest": [Override(sheet="demands", column="tonnes_per_day", factor=draw.uniform(1, 3))],
        "flood": [Override(sheet="sections", column="closed", row=any_section, value=True)],
        "repairs": [
            Override(sheet="sections", column="capacity_t", factor=draw.random()),
            Override(sheet="wagons", column="fleet", row="A", value=draw.choice([0.0, 1e9, float("inf")])),
        ],
    }
    chances = draw.choice([(), (0.1, 0.2, 0.3), (0.5, 0.5, 0.0)])
    probabilities = dict(zip(scenarios, chances, strict=False))
    return replace(problem, investments=offers, scenarios=scenarios, probabilities=probabilities)
