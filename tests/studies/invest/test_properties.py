"""What must hold for any two-stage program, on seeded random ones."""

from dataclasses import replace

import pytest

import wagonflow
from railways import changed
from studies.invest.offers import random_study
from wagonflow.methods import METHODS
from wagonflow.problem import with_overrides
from wagonflow.studies.invest import verdict
from wagonflow.studies.invest.limits import limit_of
from wagonflow.studies.limits import limit_in


def invest(problem, **options):
    return wagonflow.invest(problem, workers=1, **options)


def near(result, money=1.0):
    """Its objective, to a millionth of the part that is no penalty."""
    penalty = result.scenarios.weight @ result.scenarios.penalty
    real = abs(result.objective) + (-penalty if result.problem.settings.objective == "cost" else 0)
    return pytest.approx(result.objective, abs=1e-6 * max(money, real) + 1e-14 * penalty)


@pytest.mark.parametrize(
    ("seed", "cvar", "money", "penalty"),
    [
        (185, 0.3, 1e-6, None),
        (100, 0.3, 1e6, None),
        (7, None, 1, 1e9),
        (70, 0.5, 1, 1e6),
        (43, None, 1, 50),
    ],
)
def test_the_methods_agree(seed, cvar, money, penalty, monkeypatch):
    monkeypatch.setattr(verdict, "QUICK_VARIABLES", 0)  # so that the cuts are checked
    problem = random_study(seed, money, penalty)
    with monkeypatch.context() as by_arcs:  # so that the two share no routes
        by_arcs.setitem(METHODS, "paths", METHODS["direct"])
        extensive = invest(problem, method="extensive", cvar=cvar, check=False)
    if seed == 7:  # each future's own choice in steps is then found as on a large network
        monkeypatch.setattr("wagonflow.studies.invest.steps.QUICK_VARIABLES", 0)
    benders = invest(problem, method="benders", cvar=cvar)
    assert benders.status == extensive.status == "optimal"
    assert benders.objective == near(extensive, money)
    assert not benders.investments.amount.between(0, 1e-3, "neither").any()
    assert "each recomputed from the tables" in benders.check.checked[-1]

    sense = -1 if problem.settings.objective == "profit" else 1
    assert benders.objective - sense * benders.evpi + sense * extensive.evpi == near(extensive, money)


@pytest.fixture(scope="module")
def problem():
    """Nothing is free, or the base case would have many best choices."""
    drawn = random_study(100)
    return replace(
        drawn, investments=[replace(i, cost_per_day=i.cost_per_day or 1.0) for i in drawn.investments.values()]
    )


@pytest.fixture(scope="module")
def mean(problem):
    return invest(problem)


def test_the_values_are_those_of_studies_with_one_future(problem, mean, directly):
    """perfect foresight <= the optimum <= the base case's choice, each worked out apart, with a constant cost."""

    def rent(model, problem):
        model.extra_cost += 1234.5

    def future(name):
        return with_overrides(problem, problem.scenarios.get(name, ()))

    def alone(name):
        offers = [i for i in problem.investments.values() if limit_in(future(name), limit_of(i)) is not None]
        return invest(replace(future(name), scenarios={}, probabilities={}, investments=offers), check=False)

    def enlarged(tables, added):
        for cell, amount in added:
            if (limit := limit_in(tables, cell)) is not None:
                tables = changed(tables, cell.sheet, cell.row, **{cell.column: limit + amount})
        return tables

    found, sense = (
        invest(problem, method="benders", extensions=rent),
        -1 if problem.settings.objective == "profit" else 1,
    )
    own = [alone(name) for name in found.scenarios.name]
    foresight = found.scenarios.probability @ [result.objective for result in own]
    assert foresight + sense * (1234.5 + found.evpi) == near(found)
    assert found.evpi > 1
    bought = dict(zip(own[0].investments.id, own[0].investments.amount, strict=True))
    added = [(limit_of(offer), bought[offer.id]) for offer in problem.investments.values()]
    chosen = [
        wagonflow.solve(enlarged(future(name), added), method="direct").objective for name in found.scenarios.name
    ]
    for_base = found.scenarios.probability @ chosen + sense * (own[0].investment_cost + 1234.5)
    assert for_base - sense * found.vss == near(found)
    assert found.vss > 1
    assert found.objective == pytest.approx(mean.objective + sense * 1234.5)


def test_the_cvar_of_everything_is_the_mean(problem, mean, directly):
    """Just short of 1, the program has the CVaR's rows."""
    for share in (1, 1 - 1e-9):
        assert invest(problem, cvar=share, check=False).objective == near(mean)


def test_investments_too_dear_to_buy_give_the_sweep_s_mean(problem, directly):
    dear = replace(problem, investments=[replace(offer, cost_per_day=1e9) for offer in problem.investments.values()])
    found = invest(dear, samples=3, test_samples=3, seed=5, swing=30, method="benders")
    swept = (
        wagonflow.sweep(dear, samples=6, seed=5, swing=30, workers=1, method="direct")
        .scenarios.set_index("name")
        .objective
    )
    assert not found.investments.amount.any()
    assert swept[list(found.scenarios.name)].mean() == near(found)
    fresh = swept[[f"sample {i}" for i in (4, 5, 6)]]
    expected = {"samples": 3, "infeasible": 0, "objective": fresh.mean(), "low": None, "high": None}
    assert found.out_of_sample == pytest.approx(expected | {"vss": 0, "vss_low": None, "vss_high": None})
