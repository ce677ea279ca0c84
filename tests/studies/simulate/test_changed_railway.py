"""A plan followed on another railway than it was made for."""

from dataclasses import replace

import pyomo.environ as pyo
import pytest
from pytest import approx

import wagonflow
from railways import changed, demand, wagon
from shuttles import shuttle


def follow(problem, change, **options):
    plan = wagonflow.solve(problem, method="direct", **options)
    return wagonflow.simulate(replace(plan, problem=change(problem)), days=60, workers=1)


@pytest.mark.parametrize(
    "then", [{"fleet": 40, "capacity_t": 750.0}, {"fleet": None}, {"fleet": 1e9, "capacity_t": 1e9}]
)
@pytest.mark.parametrize(
    ("now", "delivered_t", "note"),
    [
        ({"fleet": 20}, 250, "taken as 20 whole wagons; the plan uses 40"),
        ({"fleet": 0}, 0, "taken as 0 whole wagons"),
        ({"fleet": None, "capacity_t": 300.0}, 200, "more on S1 A > B than the changed railway can"),
        ({"fleet": None, "capacity_t": 0.0}, 0, "than the changed railway can"),
        ({"fleet": None, "loaded_days": 7.0}, 500, ""),
        ({"fleet": 60, "loaded_days": 7.0}, 375, ""),
    ],
)
def test_the_changed_limits_hold(then, now, delivered_t, note):
    result = follow(shuttle(tonnes=500.0, **then), lambda _: shuttle(tonnes=500.0, **now))
    assert result.delivered_t["mean"] == approx(delivered_t, rel=0.03) and note in "".join(result.notes)
    assert ("keeps growing" in repr(result)) == (delivered_t < 500)


def widen(model, problem):
    """Ten wagons are leased, and 300 t of traction are added."""
    model.leased = pyo.Var(bounds=(10, 10))
    model.fleet["A"] = model.in_use["A"] <= problem.wagons["A"].fleet + model.leased
    model.traction["S1:A>B"] = model.gross_t["S1:A>B"] <= problem.sections["S1"].capacity_t + 300


@pytest.mark.parametrize(
    ("now", "limits"), [((30, 450.0), (40, 750)), ((10, 75.0), (20, 375)), ((90, 900.0), (100, 1200))]
)
def test_what_an_extension_added_is_kept(now, limits):
    result = follow(shuttle(30, 500.0, 450.0), lambda _: shuttle(now[0], 500.0, now[1]), extensions=[widen])
    assert (result.fleets.fleet[0], result.daily_sections.capacity_t.max()) == approx(limits)
    assert ("before the railway was changed" in repr(result)) == (now != (30, 450.0))


@pytest.mark.parametrize(
    ("change", "lacks"),
    [
        (lambda p: changed(p, "sections", "S1", closed=True), "section S1 from A to B"),
        (lambda p: replace(p, demands=[demand("P1", "B", "A")]), "P1 from A to B"),
        (lambda p: replace(p, demands=[demand("P1", "A", "B", wagon_type="B")], wagons=[wagon("B")]), "wagons of A"),
    ],
)
def test_a_plan_needs_its_track_and_its_loads(change, lacks):
    with pytest.raises(wagonflow.InputError, match=f"changed problem lacks: .*{lacks}"):
        follow(shuttle(), change)


def test_demands_that_are_not_the_plan_s_are_pointed_out(tmp_path):
    def change(problem):
        problem = changed(problem, "demands", "P1", tonnes_per_day=100.0)
        return replace(problem, demands=[*problem.demands.values(), demand("P2", "A", "B")], wagons=[wagon(fleet=40)])

    result = follow(replace(shuttle(), wagons=[wagon(fleet=40), wagon("unused")]), change)
    assert list(result.demands.delivered_t) == [500, 0] and "tonnes of P1, P2 have changed" in result.notes[0]
    result.save(tmp_path)
