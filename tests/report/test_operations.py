"""Tonne-km, empty running and cycle times."""

from dataclasses import replace

import pytest

import wagonflow
from figures.samples import solved
from railways import demand, railway, section, wagon
from wagonflow.problem import Alternative


def test_a_backhaul_and_a_second_wagon_type_worked_out_from_the_data():
    trip = {"payload_t": 50.0, "wagon_type": "big"}
    problem = railway(
        [section("S1", "A", "B", km=100.0, empty_days=0.5)],
        [
            demand("out", "A", "B", 700.0, loaded_days=2.0, **trip),
            demand("back", "B", "A", 200.0, loaded_days=1.0, **trip),
        ],
        [wagon("big", fleet=27.0), wagon("small"), wagon("idle")],
    )
    other = Alternative(demand="out", wagon_type="small", payload_t=20.0, loaded_days=3.0)
    plan = wagonflow.solve(replace(problem, alternatives=[other]), method="direct")
    # 27 big wagons make 10 trips out, 4 back loaded and 6 back empty. The other 200 t fill 10 small ones.
    big, small, idle = (list(row.values())[1:] for row in plan.to_dict()["operations"])
    assert big == pytest.approx([14, 700, 70_000, 1400, 600, 0.3, 27 / 14])
    assert small == pytest.approx([10, 200, 20_000, 1000, 1000, 0.5, 3.5])
    assert idle == [0, 0, 0, 0, 0, None, None]
    assert (plan.tonne_km, plan.empty_share) == pytest.approx((90_000, 0.4))


def test_they_agree_with_the_fleets_and_costs_that_the_model_gives():
    plan = solved("2.1")
    work = plan.operations
    assert list(work["cycle_days"] * work["wagons"]) == pytest.approx(list(plan.fleet["used"]))
    assert work["tonnes"].sum() == pytest.approx(plan.tonnes_carried)
    empty, loaded = plan.costs["empty_km"], plan.costs["loaded_km"]  # every km costs the same
    assert plan.empty_share == pytest.approx(empty / (empty + loaded))


def test_a_loop_runs_km_but_loads_nothing():
    plan = solved("2.1")
    loop = plan._rows["routes"][0] | {"stations": ["ZZ", "MG", "ZZ"], "km": 100.0, "wagons": 2.0}
    looped = replace(plan, _rows=plan._rows | {"routes": [*plan._rows["routes"], loop]})
    assert list(looped.operations["wagons"]) == list(plan.operations["wagons"])
    assert looped.tonne_km == pytest.approx(plan.tonne_km + 2 * 100 * 50)


def test_without_a_plan_there_are_none():
    plan = wagonflow.Plan(problem=solved("2.1").problem, status="stopped", method="paths", options={})
    assert (plan.tonne_km, plan.empty_share, len(plan.operations)) == (None, None, 0)
