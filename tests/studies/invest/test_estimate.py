"""Fresh samples: their number, and intervals that hold the truth of a case with a closed form."""

import numpy as np
import pytest
from scipy import optimize, stats

import wagonflow
from interval_coverage import CASES, WIDEN, Newsvendor, coverage
from wagonflow.studies.futures import Futures
from wagonflow.studies.invest import estimate
from wagonflow.studies.invest.model import FirstStage
from wagonflow.studies.invest.recourse import Outcome


def estimated(costs, unmet=0.0, base=(), sense=1):
    def outcomes(costs):
        pairs = zip(costs, np.resize(unmet, len(costs)), strict=True)
        return [Outcome(status="optimal", lots=np.zeros(1), cost=cost, tonnes_unmet=t) for cost, t in pairs]

    return estimate.out_of_sample(FirstStage((WIDEN,), np.ones(1), 1.0), outcomes(costs), outcomes(base), (), sense)


@pytest.mark.parametrize("case", [Newsvendor(), Newsvendor(tail=0.5)])
def test_the_closed_forms_are_what_invest_finds(case, directly):
    found = wagonflow.invest(case.railway(), samples=4, test_samples=24, seed=2, cvar=case.tail, workers=1)
    futures = Futures(case.railway(), samples=28, seed=2)
    capacities = np.array([futures.problem(future).sections["S1"].capacity_t for future in futures.members])
    amount = case.choice(capacities[:4])
    assert found.investments.amount[0] == pytest.approx(amount) and amount > 0

    def risk(amount, capacities):
        costs = sorted(outcome.cost for outcome in case.outcomes(amount, capacities, 1.0))
        return WIDEN.cost_per_day * amount + np.mean(costs[-round(case.tail * len(costs)) :])

    fresh = found.out_of_sample
    assert fresh["objective"] == pytest.approx(risk(amount, capacities[4:]))
    assert fresh["vss"] == pytest.approx(risk(0.0, capacities[4:]) - fresh["objective"])
    assert f"Fresh VSS      {fresh['vss']:,.2f} a day, 95% interval {fresh['vss_low']:,.2f} to" in repr(found)
    assert case.true_cost(amount) == pytest.approx(risk(amount, np.arange(800.5, 2400)), rel=1e-5)


@pytest.mark.parametrize("case", CASES.values())
def test_the_intervals_that_are_given_hold_the_truth(case):
    for held in coverage(case, samples=10, fresh=200, trials=120):
        assert len(held) > 60 and np.mean(held) >= 0.88


@pytest.mark.parametrize("money", [1e-6, 1, 1e9])
def test_the_interval_is_student_s_and_longer_on_the_side_of_the_skew(money):
    costs = money * np.random.default_rng(1).exponential(size=100)
    count, mean, deviation = 100, costs.mean(), costs.std(ddof=1)
    skewness = stats.moment(costs, 3) / deviation**3

    def hall(truth):
        pivot = (mean - truth) / deviation
        return pivot + skewness * pivot**2 / 3 + skewness**2 * pivot**3 / 27 + skewness / (6 * count)

    t = stats.t.ppf(0.975, count - 1) / count**0.5
    low = mean - t * deviation
    high = optimize.brentq(lambda truth: hall(truth) + t, mean, 2 * mean, xtol=1e-12 * money)
    found, as_profit = estimated(costs), estimated(costs, sense=-1)
    assert [found["low"], found["high"], -as_profit["high"], -as_profit["low"]] == pytest.approx([low, high] * 2)
    assert high - mean > mean - low


def test_no_interval_rests_on_rounding_or_on_a_few_samples():
    noise, rare = np.linspace(-1, 1, 200), np.arange(200) < 2
    assert estimated(1e9 + 1e-6 * noise)["low"] is None
    assert estimated(1000 + 500 * rare)["low"] is None
    assert estimated(1000 + 100 * noise + 50 * rare)["low"] is not None
    assert estimated(1000 + 100 * noise + 50 * rare, unmet=0.5 * rare)["low"] is None


def test_the_vss_is_taken_in_pairs():
    costs, gains = np.linspace(0, 1e6, 50), np.tile([9.0, 11.0], 25)
    found = estimated(costs, base=costs + gains)
    assert 9.7 < found["vss_low"] < found["vss"] == pytest.approx(10) and found["vss_high"] < 10.3
    assert estimated(costs, base=[np.inf, *costs[1:]])["vss"] is None


def test_a_large_model_takes_fewer_and_says_so(monkeypatch, directly):
    railway = Newsvendor().railway()
    assert [estimate.fresh_count(Futures(railway, samples), None) for samples in (0, 1, 500)] == [0, 200, 200]
    monkeypatch.setattr(estimate, "MOST_VARIABLES", 6 * 21)  # its arc model has 6
    assert "21 (fewer than the usual 200, since the model is large)" in repr(
        wagonflow.invest(railway, samples=1, workers=1)
    )
    assert estimate.fresh_count(Futures(railway, 1), 300) == 300
