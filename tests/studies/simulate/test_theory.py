"""The simulation against what must hold: conservation, capacities, the plan itself, Little's law and small cases."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import wagonflow
from railways import ROOT, demand, railway, random_railway, section, thesis, wagon
from shuttles import during, shuttle, simulate
from wagonflow.problem import Alternative, Spread
from wagonflow.studies.simulate import run as engine
from wagonflow.studies.simulate.reading import read_plan


def disturbed(problem):
    """With its first demand's stations stopped, and its sections closed and slowed in turn."""
    first = next(iter(problem.demands.values()))
    events = [during(2, 4, station=first.origin), during(4, 7, station=first.destination)]
    events += [during(1 + i, 3 + i, section=s, factor=i % 2 / 2) for i, s in enumerate(problem.sections)]
    return replace(problem, events=events)


def batches(run):
    timed = [subject for *_, subject in run.calendar if isinstance(subject, engine.Batch)]
    timed += [wagon for wagon, _ in run.straddling.values()]
    return timed + [batch for group in (*run.resuming.values(), *run.queues.values()) for batch in group]


@pytest.mark.parametrize("seed", [None, *range(12)])
def test_wagons_and_tonnes_are_conserved_before_every_event(seed, monkeypatch):
    problem = disturbed(thesis("1.4") if seed is None else random_railway(seed, planning=False))
    plan = wagonflow.solve(problem, method="direct", check=False)
    network = read_plan(problem, plan.to_dict(), lambda *_: 30, problem)
    run, delivered, checks = engine.Run(network, wagonflow.follow_plan, [0]), Counter(), []

    def check_and_pop(calendar, pop=engine.heappop):
        wagons, aboard = Counter(), Counter()
        for (k, _), yard in run.yards.items():
            assert yard.idle >= 0
            wagons[k] += yard.idle
        for batch in batches(run):
            assert type(batch.wagons) is int and batch.wagons > 0
            wagons[batch.trip.wagon_type] += batch.wagons
            aboard[batch.trip.number] += batch.wagons
        assert all(wagons[k] == sum(fleet.stock.values()) for k, fleet in network.fleets.items())
        for trip in run.trips[: len(network.loaded)]:
            gone = aboard[trip.number] + delivered[trip.number] + run.delivered[trip.number]
            assert trip.backlog >= 0 and trip.backlog + gone == int(trip.phase + trip.rate * run.now)
        checks.append(run.now)
        return pop(calendar)

    monkeypatch.setattr(engine, "heappop", check_and_pop)
    while run.day <= 10:
        run.run_day()
        delivered += run.delivered
    assert checks == sorted(checks) and (checks or not plan.tonnes_carried)
    assert all(f.wagons is None or not f.stock or sum(f.stock.values()) == f.wagons for f in network.fleets.values())


@pytest.mark.parametrize("empties", [False, True])
def test_no_section_exceeds_its_day_s_capacity(empties):
    """The tonnes hauled are those of the wagons that entered, but for part of one wagon at each midnight."""
    problem = thesis("1.3")
    problem = disturbed(replace(problem, settings=replace(problem.settings, empties_use_traction=empties)))
    [(payload_t, tare_t)] = {(d.payload_t, problem.wagons[d.wagon_type].tare_t) for d in problem.demands.values()}
    daily = simulate(problem, days=60, swing=40, runs=1).daily_sections.dropna()
    assert (daily.gross_t <= daily.capacity_t).all() and (daily.gross_t == daily.capacity_t).sum() > 30
    closed = daily[daily.capacity_t == 0]
    assert len(closed) and not closed[["loaded", "empty"]].to_numpy().any()
    for _, arc in daily.groupby(["section", "from"]):
        entered_t = arc.loaded * (payload_t + tare_t) + arc["empty"] * tare_t * empties
        assert np.ptp(np.cumsum([0, *(entered_t - arc.gross_t)])) < payload_t + tare_t


def test_a_wagon_stays_on_a_section_until_it_has_been_hauled():
    """A wagon of 75 t takes ten days at 7.5 t a day, though its trip takes no time."""
    slowed = [during(1, 25, section="S1", factor=0.05)]
    result = simulate(shuttle(None, 100.0, 150.0, loaded_days=0.0, events=slowed), days=25)
    assert list(result.daily.query("delivered_t > 0").day) == [10, 20]
    daily = result.daily_sections.query("to == 'B'")
    assert set(daily.gross_t) == {7.5} and list(daily.query("loaded > 0").day) == [1, 11, 21]


@pytest.mark.parametrize("example", ["1.1", "1.2", "1.3", "1.4", "1.4-worst", "1.4-best", "2.1", "3.1"])
def test_with_nothing_random_the_plan_is_delivered(example):
    result = simulate(thesis(example), days=120)
    assert result.delivered_t["low"] == result.delivered_t["high"] == approx(result.planned_t, rel=0.02)
    assert not (result.daily_sections.gross_t > result.daily_sections.capacity_t).any()
    assert list(result.demands.delivered_t) == approx(list(result.plan.demands.tonnes), rel=0.03)
    flows = result.daily_sections.groupby(["section", "from"])[["loaded", "empty"]].mean()
    for state in ("loaded", "empty"):
        planned = getattr(result.plan, state).groupby(["section", "from"]).wagons.sum()
        assert list(flows[state][planned.index]) == approx(list(planned), rel=0.04)


def test_little_s_law_holds_for_each_fleet():
    fleets = simulate(disturbed(thesis("1.4")), days=600, swing=30, runs=1).fleets
    assert list(fleets.in_use) == approx(list(fleets.cycles * fleets.cycle_days), rel=0.02)  # some are cut off
    assert list(fleets.queued) == approx(list(fleets.cycles * (fleets.cycle_days - fleets.planned_cycle_days)), abs=0.8)
    assert (fleets.queued > 1).all()


@pytest.mark.parametrize(
    "problem",
    [
        shuttle(),
        shuttle(fleet=None),
        shuttle(fleet=1e9, capacity_t=1e9),
        shuttle(fleet=None, capacity_t=30.0),  # less than a wagon
        shuttle(fleet=None, capacity_t=400.0),  # 5 1/3 wagons
        shuttle(fleet=14, capacity_t=300.0, loaded_days=2.3, empty_days=1.2),  # both limits at 100%
        shuttle(fleet=1, loaded_days=0.0, empty_days=0.0),
        shuttle(fleet=3, loaded_days=0.1, empty_days=0.07),
        shuttle(fleet=None, tonnes=1e9),
        shuttle(fleet=300, loaded_days=150.0),
    ],
)
def test_awkward_shuttles_deliver_their_plan(problem):
    result = simulate(problem, days=60)
    assert result.delivered_t["mean"] == approx(result.planned_t, rel=0.01) and result.planned_t > 0
    assert result.demands.cause.isna().all()


def test_tiny_flows_are_right_in_total():
    demands = [demand(f"P{i}", "A", "B", 0.25) for i in range(200)]
    result = simulate(railway([section("S1", "A", "B")], demands, [wagon(fleet=5)]), days=40)
    assert result.delivered_t["mean"] == approx(50, rel=0.05)
    assert set(result.demands.delivered_t) == {0, 50 / 40}


def test_a_plan_that_carries_nothing(tmp_path):
    result = simulate(shuttle(fleet=0, events=[during(1, 2, station="A")]), days=9, swing=10)
    assert result.delivered_t["mean"] == 0 and list(result.events.outcome) == ["no effect"]
    assert result.daily_sections.shape[0] == len(result.waits) == 0
    result.save(tmp_path)
    assert "No wagons run" in (tmp_path / "report.html").read_text("utf-8")


def test_loaded_days_are_shared_by_km():
    sections = [section("S1", "A", "B", km=30), section("S2", "B", "C", km=10)]
    problem = railway(sections, [demand("P1", "A", "C", 200, loaded_days=8)])
    result = simulate(replace(problem, events=[during(3, 3, station="A")]), days=15)
    idle = result.daily_sections.query("loaded == 0 and to > `from`")
    assert list(zip(idle.section, idle.day, strict=True)) == [("S1", 3), ("S2", 9)]
    assert list(result.daily.query("delivered_t == 0").day) == [11]


def test_capacities_are_uniform_within_their_spread():
    cells = ("sections", "capacity_t"), ("wagons", "fleet")
    spreads = [Spread(sheet=sheet, column=column, percent=30) for sheet, column in cells]
    result = simulate(shuttle(tonnes=100.0, capacity_t=1000.0, spreads=spreads), days=400, runs=1)
    capacity_t = result.daily_sections.capacity_t.dropna()
    assert 700 <= capacity_t.min() < 710 < 1290 < capacity_t.max() <= 1300
    assert capacity_t.std() == approx(300 / 3**0.5, rel=0.08) and set(result.daily.delivered_t) == {100}
    assert "fleet in wagons" in result.problem.source.defaults[-1]


def test_trip_times_are_uniform_within_their_spread():
    """The wagons under way are a sum of Bernoulli variables, with variance rate * (6 days either way) / 3."""
    spreads = [Spread(sheet="demands", column="loaded_days", percent=50)]
    result = simulate(shuttle(fleet=None, tonnes=200.0, loaded_days=12.0, spreads=spreads), days=1500, runs=1)
    assert result.fleets.cycle_days[0] == approx(13, rel=0.01)
    assert (result.daily.delivered_t / 50 - 4).cumsum().var() == approx(4 * 6 / 3, rel=0.25)


def test_an_alternative_has_its_own_payload_and_spread():
    problem = shuttle(fleet=20, spreads=[Spread(sheet="demands", column="loaded_days", percent=20)])
    other = Alternative(demand="P1", wagon_type="B", payload_t=30.0, loaded_days=1.0, cost_per_t=1.0)
    result = simulate(replace(problem, wagons=[wagon(fleet=20), wagon("B")], alternatives=[other]))
    assert not result.random and result.delivered_t["mean"] == approx(1000, rel=0.001)
    assert list(result.fleets.cycles) == approx([0, 1000 / 30], rel=0.001)


def test_the_interval_is_student_s_over_the_runs():
    """A run depends only on its number, so the means of the first runs give each run."""
    results = [simulate(shuttle(), days=30, swing=50, runs=runs).delivered_t for runs in (1, 2, 3)]
    each = np.diff([0, *(runs * result["mean"] for runs, result in enumerate(results, 1))])
    mean, margin = each.mean(), 4.302653 * each.std(ddof=1) / 3**0.5
    assert margin > 1 and (results[2]["low"], results[2]["high"]) == approx((mean - margin, mean + margin))
    assert results[0]["low"] is results[0]["high"] is None


def test_limits_that_an_extension_widens_are_the_plan_s_and_its_rows_are_named():
    def build(model, _):
        model.traction["S1:A>B"] = model.gross_t["S1:A>B"] <= 1e6
        model.yard = pyo.Constraint(["A"], rule=lambda m, k: m.wagon[k].carried["P1"] <= 99)

    extensions = [ROOT / "runs" / "extensions" / "lease_wagons.py", build]
    result = simulate(shuttle(fleet=10, tonnes=510.0, capacity_t=0.0), extensions=extensions)
    assert result.delivered_t["mean"] == approx(510, rel=0.01) and result.fleets.fleet[0] == 41
    assert result.not_enforced == ("yard",) and "lease_wagons.py" in repr(result)
    assert "taken as 41 whole wagons" in repr(result) and "more than capacity_t on S1 A > B" in repr(result)


def test_loops_that_an_extension_forces_are_left_out():
    def circulate(model, _):
        model.wagon["A"].empty["S1:A>B"].setlb(2)
        model.wagon["A"].loaded["P1", "S1:B>A"].setlb(1)

    result = simulate(shuttle(fleet=None), days=20, extensions=[circulate])
    assert result.delivered_t["mean"] == 1000 and "loops" in result.notes[0]


def test_a_fractional_fleet_is_rounded_down():
    result = simulate(shuttle(fleet=10.9))
    assert (result.planned_t, result.delivered_t["mean"]) == approx((136.25, 125))
    assert result.demands.cause[0] == "Too few wagons of A reach A: the fleet of 10 has none to spare."
