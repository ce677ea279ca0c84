"""A derived penalty: who sets it, and when the summary owns up to it."""

from dataclasses import replace

import pytest

import wagonflow
from railways import changed, with_settings
from studies.invest.offers import shuttle

DEAR = {"sheet": "demands", "column": "cost_per_t", "factor": 10.0}


def invest(problem, penalty=None):
    return wagonflow.invest(with_settings(problem, unmet_penalty_per_t=penalty), workers=1)


def test_a_future_of_probability_0_does_not_set_it(tmp_path, directly):
    """A tonne costs 2, so the penalty is 10 and a wagon saves 200. Where a tonne costs 20, they are 100 and 2,450."""
    never = replace(shuttle(harvest=[DEAR]), probabilities={"harvest": 0.0})
    found = invest(never)
    assert (found.investment_cost, found.objective) == pytest.approx((0, 250 * 2 + 250 * 10))
    found.save(tmp_path)
    assert wagonflow.read_workbook(tmp_path / "invested.xlsx").settings.unmet_penalty_per_t is None

    found = invest(replace(never, probabilities={"harvest": 0.01}))
    assert (found.investments.amount[0], found.derived_penalty) == pytest.approx((10, 100))
    found.save(tmp_path)
    assert wagonflow.read_workbook(tmp_path / "invested.xlsx").settings.unmet_penalty_per_t == 100

    cheaper = changed(shuttle(harvest=[DEAR | {"factor": 0.1}]), "demands", "P1", cost_per_t=20.0)
    assert invest(replace(cheaper, probabilities={"harvest": 1.0})).derived_penalty == 10  # nor does the base case


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (shuttle(cost_per_day=100.0), "what is bought carries tonnes that would pay it"),
        (shuttle(cost_per_day=100.0, minimum=300.0), "what is bought carries tonnes that would pay it"),
        (shuttle(), "more of what is on offer would carry tonnes that pay it"),
        (changed(shuttle(), "wagons", "A", fleet=40.0), None),
        (changed(shuttle(), "sections", "S1", capacity_t=100.0), None),
        (changed(shuttle(), "demands", "P1", penalty_per_t=100.0), None),
        (replace(shuttle(minimum=500.0), scenarios={}, probabilities={}), None),
    ],
)
def test_the_summary_names_it_just_where_another_penalty_would_buy_otherwise(problem, words, directly):
    found = invest(problem)
    low, high = (invest(problem, penalty) for penalty in (2.5, 1e5))
    assert (low.investment_cost != pytest.approx(high.investment_cost)) == bool(words)
    assert found.to_dict()["derived_penalty"] == (10 if words else None)
    assert (f"a derived penalty of 10 a tonne: {words}." in repr(found)) == ("Penalty" in repr(found)) == bool(words)
    assert "Penalty" not in repr(high)
