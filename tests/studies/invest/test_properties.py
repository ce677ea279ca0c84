"""What must hold for any two-stage program, on seeded random ones."""

from dataclasses import replace

import pytest

import wagonflow
from studies.invest.offers import random_study
from wagonflow.problem import with_overrides
from wagonflow.studies.invest import verdict
from wagonflow.studies.invest.second_stage import limit_in, limit_of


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
        (0, None, 1, None),
        (5, 0.3, 1e-6, None),
        (2, 0.3, 1e6, None),
        (3, None, 1, 1e9),
        (4, 0.5, 1, 1e6),
        (7, None, 1, 50),
    ],
)
def test_the_methods_agree(seed, cvar, money, penalty, monkeypatch):
    monkeypatch.setattr(verdict, "QUICK_VARIABLES", 0)  # so that the cuts are checked
    problem = random_study(seed, money, penalty)
    benders, extensive = (invest(problem, method=method, cvar=cvar) for method in ("benders", "extensive"))
    assert benders.status == extensive.status == "optimal"
    assert benders.objective == near(extensive, money)
    assert "each recomputed from the tables" in benders.check.checked[-1]

    sense = -1 if problem.settings.objective == "profit" else 1
    assert benders.objective - sense * benders.evpi + sense * extensive.evpi == near(extensive, money)


@pytest.fixture(scope="module")
def problem():
    return random_study(4)


def test_the_values_are_those_of_studies_with_one_future(problem):
    """perfect foresight <= the optimum <= the base case's choice, each worked out apart, with a constant cost."""

    def rent(model, problem):
        model.extra_cost += 1234.5

    def alone(name):
        future = with_overrides(problem, problem.scenarios.get(name, ()))
        offers = [i for i in problem.investments.values() if limit_in(future, limit_of(i)) is not None]
        return invest(replace(future, scenarios={}, probabilities={}, investments=offers), extensions=rent)

    found, sense = (
        invest(problem, method="benders", extensions=rent),
        -1 if problem.settings.objective == "profit" else 1,
    )
    own = [alone(name) for name in found.scenarios.name]
    foresight = found.scenarios.probability @ [result.objective for result in own]
    assert foresight + sense * found.evpi == near(found)
    assert found.evpi > 1
    assert found.vss > 1
    assert found.objective == pytest.approx(invest(problem).objective + sense * 1234.5)


@pytest.mark.parametrize("share", [1, 1 - 1e-9])
def test_the_cvar_of_everything_is_the_mean(problem, share):
    assert invest(problem, cvar=share, method="benders").objective == near(invest(problem))


@pytest.mark.parametrize("method", ["benders", "extensive"])
def test_investments_too_dear_to_buy_give_the_sweep_s_mean(problem, method):
    dear = replace(problem, investments=[replace(offer, cost_per_day=1e9) for offer in problem.investments.values()])
    found = invest(dear, samples=3, seed=5, swing=30, method=method)
    swept = wagonflow.sweep(dear, samples=13, seed=5, swing=30, workers=1).scenarios.set_index("name").objective
    assert not found.investments.amount.any()
    assert swept[list(found.scenarios.name)].mean() == near(found)
    fresh = swept[[f"sample {i}" for i in range(4, 14)]]
    half = 2.262157 * fresh.std() / 10**0.5  # Student's t for 9 degrees of freedom
    expected = {"samples": 10, "infeasible": 0, "objective": fresh.mean(), "low": fresh.mean() - half}
    assert found.out_of_sample == pytest.approx(expected | {"high": fresh.mean() + half})
