"""What a simulation concludes about events and backlogs, against cases worked by hand."""

from dataclasses import replace
from random import Random

import pytest
from pytest import approx

from railways import demand, railway, section, wagon
from shuttles import during, shuttle, simulate
from wagonflow.problem import Event
from wagonflow.studies.simulate.record import MOST_JUDGED


def with_event(problem, days=100, **event):
    result = simulate(replace(problem, events=[Event(**event)]), days=days)
    return result, result.to_dict()["events"][0]


def test_a_full_fleet_never_makes_up_a_closure():
    result, event = with_event(shuttle(), first_day=1, last_day=50, section="S1")
    assert result.delivered_t["mean"] == (3 * 500 + 12 * 2000) / 100  # three days' trips, then twelve of the fleet
    assert (event["outcome"], event["recovery_days"]) == ("never recovers", None)
    assert event["left_t"] == approx(48.5 * 500, rel=0.02) and result.demands.cause.isna().all()
    assert list(result.waits.name) == ["S1 B > A", "S1 A > B"] and list(result.waits.longest) == [30, 10]


@pytest.mark.parametrize(
    ("problem", "event", "expected"),
    [
        # 100 wagons queue, and the section has room for 5 more a day. 5% of them may be left, and one more.
        (shuttle(400, 500.0, 1125.0), {"section": "S1"}, ("recovers", 19)),
        (shuttle(400, 500.0, 1125.0), {"section": "S1", "factor": 0.7}, ("no effect", 0)),
        (shuttle(None, 500.0), {"station": "B"}, ("recovers", 1)),
        (shuttle(None, 500.0), {"station": "A"}, ("recovers", 1)),
        (shuttle(None, 500.0, 780.0), {"station": "A"}, ("still recovering", None)),
        (shuttle(None, 50.0, 76.5), {"section": "S1"}, ("still recovering", None)),  # a wagon in 50 days
        (shuttle(None, 50.0, 75.01), {"section": "S1"}, ("still recovering", None)),
        (shuttle(41, 510.0), {"station": "A"}, ("still recovering", None)),  # it needs 40.8 wagons
        (shuttle(33, 500.0, 900.0, 2.3), {"station": "A", "last_day": 11}, ("never recovers", None)),  # a sawtooth
        (shuttle(None, 500.0, 750.0), {"station": "A"}, ("never recovers", None)),
        (shuttle(), {"station": "B", "last_day": 13}, ("never recovers", None)),
        (shuttle(), {"station": "B", "last_day": 98}, ("too soon to tell", None)),
        (shuttle(), {"station": "B", "first_day": 101, "last_day": 102}, ("after the last day", None)),
    ],
)
def test_recovery(problem, event, expected):
    _, row = with_event(problem, **{"first_day": 11, "last_day": 20} | event)
    assert (row["outcome"], row["recovery_days"]) == expected


def test_each_event_has_its_own_recovery():
    problem = shuttle(400, 500.0, 1125.0)
    problem = replace(problem, sections=[*problem.sections.values(), section("S2", "B", "C")])
    events = [during(11, 20, section="S1"), during(15, 16, section="S2"), during(42, 43, section="S1")]
    assert list(simulate(replace(problem, events=events)).events.recovery_days) == [19, 0, 4]


@pytest.mark.parametrize(
    ("fleet", "event", "growth_t", "cause"),
    [
        (None, {"section": "S1", "factor": 0.25}, 250, "Its loaded wagons queue at section S1 A > B, which an event"),
        (60, {"section": "S1", "factor": 0.25}, 250, "Too few wagons of A reach A: 40 of the 60 queue at section S1"),
        (None, {"station": "B"}, 500, "Its loaded wagons queue at B, where an event stops unloading."),
        (60, {"station": "A"}, 500, "An event stops loading at A."),
    ],
)
def test_a_growing_backlog_is_named_with_its_cause(fleet, event, growth_t, cause):
    result, _ = with_event(shuttle(fleet, 500.0, 1500.0), days=40, first_day=1, last_day=1000, **event)
    assert result.demands.growth_t[0] == approx(growth_t) and result.demands.cause[0].startswith(cause)
    assert "keeps growing for P1" in repr(result)


def test_a_small_event_is_not_blamed_for_a_fleet_that_is_short():
    for where in {"station": "A"}, {"station": "B"}, {"section": "S1"}:
        result, _ = with_event(shuttle(10.9, loaded_days=1.0), first_day=60, last_day=60, **where)
        assert result.demands.cause[0] == "Too few wagons of A reach A: the fleet of 10 has none to spare."


def test_stops_that_recur_are_the_cause():
    weekly = [during(day, day + 1, station="A") for day in range(1, 70, 7)]
    assert simulate(shuttle(events=weekly), days=70).demands.cause[0] == "An event stops loading at A."


def test_the_queue_that_grows_is_the_cause_and_not_the_longest():
    """300 wagons stand at the full S1 for good. From day 41, S2 turns away 2 a day."""
    sections = [section("S1", "A", "B", capacity_t=750.0), section("S2", "B", "C", capacity_t=1500.0)]
    events = [during(1, 30, section="S1"), during(41, 100, section="S2", factor=0.4)]
    problem = railway(sections, [demand("P1", "A", "C", 500.0)], [wagon(fleet=None)])
    result = simulate(replace(problem, events=events))
    assert result.waits.name[0] == "S1 A > B" and "queue at section S2 B > C, which an event" in result.demands.cause[0]


def test_a_slowing_that_prolongs_a_closure_has_its_own_effect():
    """200 wagons queue. The line has room for 24 more a day, or for 2 at half capacity, so 120 are left on day 60."""
    events = [during(11, 20, section="S1"), during(21, 60, section="S1", factor=0.5)]
    found = simulate(shuttle(None, 1000.0, 3300.0, events=events)).events
    assert list(found.outcome) == ["recovers"] * 2 and list(found.recovery_days) == [45, 5]
    assert list(found.peak_t) == approx([200 * 50, (200 - 2 * 9) * 50], rel=0.02)


def test_no_verdict_while_another_event_takes_the_room():
    events = [during(11, 20, section="S1"), during(21, 200, section="S1", factor=0.5)]
    found = simulate(shuttle(None, 500.0, 1500.0, events=events)).events
    assert list(found.outcome) == ["too soon to tell"] * 2


def test_events_that_hide_each_other_are_summed_up_together():
    result = simulate(shuttle(None, 500.0, 750.0, events=[during(11, 20, station="A")] * 2), days=40)
    assert repr(result).count("no effect of its own") == 2
    assert "together they hold up 5,000 t at the worst, and 5,000 t on the last day" in " ".join(repr(result).split())


def test_only_so_many_events_are_judged_and_the_run_says_so():
    problem = shuttle(None, 100.0)
    events = [during(1, 1, section="S2"), *(during(day, day, station="B") for day in range(2, 30, 2))]
    problem = replace(problem, sections=[*problem.sections.values(), section("S2", "B", "C")], events=events)
    result = simulate(problem, days=40)
    assert list(result.events.outcome) == ["no effect", *["recovers"] * MOST_JUDGED, *["not judged"] * 2]
    assert f"only the first {MOST_JUDGED} of the 14" in result.notes[0]


def separate_line(name, draw):
    """A line with its own wagons, and an event on it."""
    wagons, payload_t, loaded_days = draw.choice([2, 5]), draw.choice([20.0, 50.0, 90.0]), draw.choice([1.0, 2.5, 6.0])
    gross_t, start, end = wagons * (payload_t + 25), f"{name}1", f"{name}2"
    line = section(name, start, end, capacity_t=gross_t * draw.choice([1, 1.01, 1.5, 3]), empty_days=1.0)
    load = demand(name, start, end, wagons * payload_t, wagon_type=name, payload_t=payload_t, loaded_days=loaded_days)
    fleet = draw.choice([None, None, wagons * (loaded_days + 1), 100])
    where = draw.choice([{"section": name}, {"section": name, "factor": 0.5}, {"station": start}, {"station": end}])
    first = draw.randint(3, 15)
    return line, load, wagon(name, fleet=fleet), during(first, first + draw.randint(1, 8), **where)


@pytest.mark.parametrize("seed", range(8))
def test_events_on_separate_railways_get_the_verdicts_that_they_get_alone(seed):
    draw = Random(seed)
    lines = [separate_line(name, draw) for name in "XYZ"]
    *tables, events = zip(*lines, strict=True)
    options = {"days": 60, "swing": 20, "runs": 2} if seed % 4 == 3 else {"days": 60}

    def verdicts(tables, events):
        return simulate(replace(railway(*map(list, tables)), events=events), **options).to_dict()["events"]

    together = verdicts(tables, events)
    assert together == [approx(verdicts(tables, [event])[0]) for event in events]
    if "swing" not in options:  # a workbook of its own has other draws
        apart = [verdicts([[part] for part in line], [event])[0] for *line, event in lines]
        assert [row["outcome"] for row in together] == [row["outcome"] for row in apart]
