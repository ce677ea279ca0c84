"""Uncertain cells, and the futures that follow from them."""

from dataclasses import replace

import pytest

import wagonflow
from railways import changed, thesis
from wagonflow.problem import Alternative, Override, Settings, Spread, with_overrides
from wagonflow.studies.futures import Futures
from wagonflow.studies.uncertainty import SWUNG, Uncertainty


def spread(problem, *rows):
    return replace(problem, spreads=[Spread(sheet=s, column=c, row=r, percent=p) for s, c, r, p in rows])


@pytest.fixture(scope="module")
def small():
    return thesis("1.4")


def test_released_seeds_give_the_released_samples(small):
    problem = changed(small, "wagons", "TC", fleet=None)
    problem = replace(problem, alternatives=[Alternative(demand="P1", wagon_type="HS", cost_per_t=1)])
    found = wagonflow.sweep(problem, samples=3, seed=7, workers=1).scenarios.objective.tolist()
    assert found == pytest.approx([97512.19, 91056.71777016758, 96179.48657587948, 98911.76022964493], rel=1e-10)


def test_a_sheet_of_the_thesis_s_columns_is_the_swing_and_a_further_spread_shifts_no_draw(small):
    rows = [(sheet, column, None, 15) for sheet, columns in SWUNG.items() for column in columns]
    by_sheet = Uncertainty.of(spread(small, ("demands", "tonnes_per_day", "P1", 50), *rows), None).sample(3, 1)
    assert by_sheet[:-1] == Uncertainty.of(small, 15).sample(3, 1)
    assert by_sheet[-1].column == "tonnes_per_day"


def test_samples_draw_only_the_sheet_s_cells_and_a_minimum_follows_the_tonnes(small):
    tonnes = small.demands["P2"].tonnes_per_day
    problem = spread(
        changed(small, "demands", "P2", min_tonnes_per_day=tonnes), ("demands", "tonnes_per_day", "P2", 30)
    )
    samples = [with_overrides(problem, Uncertainty.of(problem, None).sample(0, i)) for i in range(1, 21)]
    drawn = [sample.demands["P2"].tonnes_per_day / tonnes for sample in samples]
    assert 0.7 <= min(drawn) < 0.8 and 1.2 < max(drawn) <= 1.3
    for sample in samples:
        assert sample.demands["P2"].min_tonnes_per_day == min(tonnes, sample.demands["P2"].tonnes_per_day)
        assert (sample.sections, sample.wagons, sample.demands["P1"]) == (
            small.sections,
            small.wagons,
            small.demands["P1"],
        )
    assert "1 cell, from the spreads sheet" in repr(wagonflow.sweep(problem, samples=1, workers=1))


def test_the_swing_replaces_the_sheet_and_says_so(small, caplog):
    uncertainty = Uncertainty.of(spread(small, ("demands", "tonnes_per_day", None, 30)), 10)
    assert (uncertainty.percent("demands", "tonnes_per_day", "P1"), uncertainty.percent("wagons", "fleet", "HS")) == (
        0,
        10,
    )
    assert "replaces the spreads sheet" in caplog.text


def test_the_extremes_and_the_spreads_that_have_none(small, caplog):
    rows = ("wagons", "fleet", None, 10), ("wagons", "fleet", "HS", 40), ("sections", "km", "S1", 20)
    uncertainty = Uncertainty.of(spread(small, *rows, ("demands", "payload_t", None, 5)), None)
    half = with_overrides(small, uncertainty.only(uncertainty.worse, "it", "no worst case").extreme(0.5))
    assert [half.wagons[k].fleet / small.wagons[k].fleet for k in ("HS", "TC")] == pytest.approx([0.8, 0.95])
    assert half.sections["S1"].km == pytest.approx(1.1 * small.sections["S1"].km) and half.demands == small.demands
    assert caplog.messages == ["it does not use the spread of payload_t in demands: no worst case."]


def test_futures_are_the_sheet_s_or_samples_and_share_a_penalty(small):
    dear = [Override(sheet="demands", column="cost_per_t", factor=100)]
    problem = replace(small, settings=Settings(), scenarios={"dear": dear, "base": dear})
    futures = Futures(problem)
    assert [future.name for future in futures.members] == ["base", "dear", "sheet: base"]
    assert [future.probability for future in futures.members] == pytest.approx([1 / 3] * 3)
    assert {futures.problem(future).unmet_penalty_per_t for future in futures.members} == {1000}
    weighted = Futures(replace(problem, probabilities={"dear": 0.7, "base": 0.3}))
    assert [future.probability for future in weighted.members] == [0, 0.7, 0.3]

    sampled = Futures(problem, samples=2, seed=4)
    swept = wagonflow.sweep(replace(problem, scenarios={}), samples=2, seed=4, workers=1).scenarios.objective[1:]
    assert [wagonflow.solve(sampled.problem(future)).objective for future in sampled.members] == pytest.approx(
        list(swept)
    )
    with pytest.raises(wagonflow.InputError, match="Ask for samples too"):
        Futures(problem, swing=10)
