"""Each kind of scenario, against the thesis and against separate solves."""

import json
import logging
from dataclasses import replace

import numpy as np
import pytest

import wagonflow
from wagonflow.problem import Alternative, Override, Settings, Spread, with_overrides
from wagonflow.studies.sweep.design import Design, Scenario


def sweep(problem, **options):
    return wagonflow.sweep(problem, workers=1, **{"method": "direct"} | options)


def rows(problem, **options):
    return {row["name"]: row for row in sweep(problem, **options).to_dict()["scenarios"]}


def variant(problem, kind, key, swing=20, seed=0):
    design = Design(problem, swing=swing, samples=0, seed=seed, outages=False)
    return with_overrides(problem, design.overrides(Scenario("", kind, key)))


def test_table_4_31(small):
    found = sweep(small, swing=20, whole_wagons=True).scenarios
    assert found.name.tolist() == ["base", "worst", "best"]
    assert found.tonnes_carried.tolist() == [600, 450, 800]
    assert found.carriage.tolist() == pytest.approx([2050, 1860, 2160])
    assert found.cost_per_t.round(2).tolist() == [3.42, 4.13, 2.70]
    assert found.tonnes_lost.tolist() == [0, 150, -200]
    assert found.checked.all()


@pytest.mark.parametrize("case", ["worst", "best"])
def test_the_swing_gives_the_thesis_workbooks(small, thesis, case):
    ours, theirs = variant(small, "swing", case), thesis(f"1.4-{case}")
    for sheet in ("sections", "demands", "wagons"):
        for key, record in getattr(theirs, sheet).items():
            assert vars(getattr(ours, sheet)[key]) | {"extra": 0} == pytest.approx(vars(record) | {"extra": 0})
    assert rows(small, swing=20)[case]["objective"] == pytest.approx(wagonflow.solve(theirs).objective)


def test_alternatives_swing_once_and_blanks_follow_their_demand(small):
    problem = replace(small, alternatives=[Alternative(demand="P1", wagon_type="HS", cost_per_t=10)])
    worst = variant(problem, "swing", "worst").loads["HS"]["P1"]
    assert (worst.cost_per_t, worst.loaded_days) == pytest.approx((12, 1.2 * small.demands["P1"].loaded_days))
    sample = variant(problem, "sample", "1")
    assert sample.loads["HS"]["P1"].loaded_days == sample.demands["P1"].loaded_days
    assert 8 <= sample.loads["HS"]["P1"].cost_per_t <= 12 and sample.loads["HS"]["P1"].cost_per_t != 10


def test_a_sample_draws_each_value_on_its_own_within_the_swing(thesis):
    no_limit = Override(sheet="wagons", column="fleet", row="TC", value=float("inf"))
    problem = with_overrides(thesis("2.1"), [no_limit])
    sample = variant(problem, "sample", "1", swing=10)
    factors = {
        (sheet, key, column): getattr(getattr(sample, sheet)[key], column) / value
        for sheet in ("sections", "demands", "wagons")
        for key, record in getattr(problem, sheet).items()
        for column, value in vars(record).items()
        if getattr(getattr(sample, sheet)[key], column) != value
    }
    swung = "cost_per_t loaded_days empty_days capacity_t loaded_cost_per_km empty_cost_per_km fleet"
    assert {column for *_, column in factors} == set(swung.split())
    assert len(set(factors.values())) == len(factors)
    assert 0.9 <= min(factors.values()) < 0.92 and 1.08 < max(factors.values()) <= 1.1
    assert sample.wagons["TC"].fleet is None


def test_a_sample_depends_on_the_seed_and_not_on_the_others(small):
    few, more, other = (
        rows(small, samples=2),
        rows(small, samples=3, swing=20),
        rows(small, samples=2, seed=1),
    )
    assert list(few) == ["base", "sample 1", "sample 2"]
    assert few["sample 2"] == more["sample 2"] != other["sample 2"]
    assert few["sample 1"]["objective"] != few["sample 2"]["objective"]


def test_statistics_count_the_samples_that_have_a_plan(small):
    promise = Override(sheet="demands", column="min_tonnes_per_day", row="P2", value=200)
    problem = with_overrides(small, [promise])
    plans = [wagonflow.solve(variant(problem, "sample", str(i), swing=50), method="direct") for i in range(1, 13)]
    plans = [plan for plan in plans if plan.status == "optimal"]
    assert 1 < len(plans) < 12
    result = sweep(problem, samples=12, swing=50)

    tonnes = np.quantile([plan.tonnes_carried for plan in plans], result.quantiles["quantile"])
    assert result.quantiles.tonnes_carried.tolist() == pytest.approx(tonnes)
    assert result.quantiles.objective.iloc[-1] == max(plan.objective for plan in plans)
    short = sum(plan.demands.set_index("id").unmet > 0 for plan in plans) / len(plans)
    assert result.short.set_index("demand").share.to_dict() == short[short > 0].to_dict()
    binds = sum(plan.fleet.set_index("wagon_type").binding for plan in plans) / len(plans)
    fleets = result.binding[result.binding.kind == "fleet"]
    assert fleets.set_index("name").share.to_dict() == binds[binds > 0].to_dict() != {}
    assert f"{len(plans)} of 12 have a plan" in repr(result)


def test_outages_are_of_used_sections_and_ranked_by_harm(small):
    spur = replace(small.sections["S1"], id="spur", to_station="nowhere")
    problem = replace(small, sections=[spur, *small.sections.values()])
    problem = with_overrides(problem, [Override(sheet="demands", column="min_tonnes_per_day", row="P3", value=50)])
    base, *outages = rows(problem, outages=True).values()

    assert {row["section"] for row in outages} == set(small.sections)
    statuses = [row["status"] for row in outages]
    assert statuses == sorted(statuses) and set(statuses) == {"infeasible", "optimal"}
    assert "P3" in outages[0]["error"]
    solved = [row for row in outages if row["status"] == "optimal"]
    assert [row["loss"] for row in solved] == sorted((row["loss"] for row in solved), reverse=True)
    for row in solved:
        plan = wagonflow.solve(variant(problem, "outage", row["section"]))
        assert row["loss"] == pytest.approx(plan.objective - base["objective"])


def test_an_infeasible_base_has_no_outages_and_no_losses(with_scenarios, small, caplog):
    changes = [
        Override(sheet="demands", column="min_tonnes_per_day", value=50),
        Override(sheet="wagons", column="fleet", value=0),
    ]
    relief = [{"sheet": "wagons", "column": "fleet", "value": 100}]
    found = rows(with_scenarios(with_overrides(small, changes), relief=relief), outages=True)
    assert [(row["status"], row["loss"]) for row in found.values()] == [
        ("infeasible", None),
        ("optimal", None),
    ]
    assert "none to close" in caplog.text


def test_less_profit_is_a_loss_and_another_objective_has_none(with_scenarios, small):
    tariffs = Override(sheet="demands", column="tariff_per_t", value=10)
    problem = with_overrides(replace(small, settings=Settings(objective="profit")), [tariffs])
    cost = [{"sheet": "settings", "column": "objective", "value": "cost"}]
    found = rows(with_scenarios(problem, cost=cost), swing=20)
    assert found["worst"]["loss"] == pytest.approx(found["base"]["objective"] - found["worst"]["objective"])
    assert found["worst"]["loss"] > 0 > found["best"]["loss"]
    assert (found["cost"]["status"], found["cost"]["loss"]) == ("optimal", None)


def penalties(found):
    return {name: round(row["costs"]["penalty"] / row["tonnes_unmet"], 6) for name, row in found.items()}


def test_a_derived_penalty_does_not_swing(small):
    problem = replace(small, settings=Settings())
    assert variant(problem, "swing", "worst", swing=50).unmet_penalty_per_t > problem.unmet_penalty_per_t
    assert set(penalties(rows(problem, swing=50)).values()) == {problem.unmet_penalty_per_t}


def test_a_derived_penalty_is_large_enough_for_every_scenario(with_scenarios, small, caplog):
    problem = with_scenarios(
        replace(small, settings=Settings()),
        dear=[{"sheet": "demands", "column": "cost_per_t", "factor": 100}],
        stern=[{"sheet": "demands", "column": "penalty_per_t", "factor": 2}],
        profit=[{"sheet": "settings", "column": "objective", "value": "profit"}],
    )
    found = rows(problem)
    assert penalties(found) == {"base": 1000, "dear": 1000, "stern": 2000, "profit": 0}
    assert found["dear"]["tonnes_carried"] == pytest.approx(found["base"]["tonnes_carried"])
    assert "every scenario uses 1,000" in caplog.text


def test_names_that_the_sweep_uses_are_marked(with_scenarios):
    change = [{"sheet": "wagons", "column": "fleet", "factor": 2}]
    problem = with_scenarios(**dict.fromkeys(["base", "sheet: base", "Worst", "sample 1"], change))
    assert list(rows(problem)) == ["base", "sheet: sheet: base", "sheet: base", "Worst", "sample 1"]
    assert list(rows(problem, swing=5, samples=1))[3:] == [
        "sheet: Worst",
        "sheet: sample 1",
        "worst",
        "best",
        "sample 1",
    ]


def test_the_document_is_strict_json_and_names_the_default_swing(small, caplog):
    caplog.set_level(logging.INFO, "wagonflow")
    document = sweep(small, samples=np.int64(2), seed=np.int64(3), method="paths", check=False).to_dict()
    assert json.loads(json.dumps(document, allow_nan=False)) == document
    assert document["options"].items() >= {"swing": 20, "samples": 2, "seed": 3, "method": "paths"}.items()
    assert {(row["method"], row["checked"]) for row in document["scenarios"]} == {("paths", None)}
    assert caplog.messages == ["Default: no swing or spreads sheet is given, so the swing is 20%."]


def test_spreads_that_no_sample_draws_are_pointed_out(small, caplog):
    sweep(replace(small, spreads=[Spread(sheet="wagons", column="fleet", percent=10)]))
    assert "spreads sheet is not used" in caplog.text
