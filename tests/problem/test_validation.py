"""A problem is valid however it is made."""

import math
import pickle
from dataclasses import FrozenInstanceError, replace

import numpy as np
import pytest

from wagonflow.errors import InputError
from wagonflow.problem import Alternative, Override, Settings, Station
from workbook.books import CLEAN


def changed(table, key, **values):
    records = getattr(CLEAN, table)
    return replace(CLEAN, **{table: {**records, key: replace(records[key], **values)}})


@pytest.mark.parametrize(
    ("table", "key", "values", "words"),
    [
        ("sections", "S1", {"km": -1}, "sections S1, km: -1 is negative"),
        ("sections", "S2", {"km": math.nan}, "nan is not a number"),
        ("sections", "S1", {"km": math.inf}, "too large"),
        ("sections", "S1", {"km": 10**400}, "too large"),
        ("sections", "S1", {"km": None}, "blank"),
        ("sections", "S1", {"km": True}, "TRUE is not a number"),
        ("sections", "S1", {"km": "5"}, "'5' is not a number"),
        ("sections", "S1", {"capacity_t": 1e15}, "too large"),
        ("sections", "S1", {"capacity_t": math.nan}, "not a number"),
        ("sections", "S1", {"closed": "no"}, "neither yes nor no"),
        ("sections", "S1", {"to_station": "zz"}, "from and to are both 'ZZ'"),
        ("sections", "S1", {"id": "S7"}, "filed under 'S1'"),
        ("demands", "P2", {"id": "p1"}, "twice"),
        ("demands", "P1", {"payload_t": 0.0}, "more than 0"),
        ("demands", "P1", {"origin": "ZY"}, "Did you mean 'ZZ'"),
        ("demands", "P1", {"origin": ["ZZ"]}, "not text"),
        ("demands", "P1", {"origin": "BU"}, "origin and destination are both"),
        ("demands", "P1", {"wagon_type": "FR"}, "not a known wagon type"),
        ("demands", "P1", {"min_tonnes_per_day": 501}, "501 is above the tonnes_per_day of 500"),
        ("demands", "P1", {"extra": 5}, "not a mapping"),
        ("stations", "ZZ", {"latitude": 91}, "from -90 to 90"),
    ],
)
def test_a_bad_record(table, key, values, words):
    with pytest.raises(InputError, match=words):
        changed(table, key, **values)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"demands": {}}, "no rows"),
        ({"demands": None}, "not a table"),
        ({"wagons": [{"wagon_type": "TC"}]}, "Give a WagonType"),
        ({"settings": Settings(objective="speed")}, "The choices are cost, profit"),
        ({"alternatives": [Alternative(demand="P1", wagon_type="TC")]}, "already goes in 'TC'"),
        ({"alternatives": [Alternative(demand="P1", wagon_type="HS")] * 2}, "row 2, wagon_type"),
        ({"scenarios": {"a": [Override(sheet="wagons", column="fleet", row="FR", factor=2)]}}, "'FR'"),
        ({"extra_sheets": {"a": [1]}}, "each row as a dict"),
    ],
)
def test_a_bad_table(fields, words):
    with pytest.raises(InputError, match=words):
        replace(CLEAN, **fields)


def test_every_fault_is_listed_and_the_error_can_travel():
    with pytest.raises(InputError, match="has 3 problems") as caught:
        changed("demands", "P1", cost_per_t=-1, origin="X", loaded_days=None)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_values_get_their_proper_types_and_spellings():
    problem = changed("sections", "S2", km=np.int64(5), capacity_t=1e20, closed=np.True_, from_station=" iq")
    section = problem.sections["S2"]
    assert (type(section.km), section.capacity_t, section.from_station) == (float, None, "IQ")
    assert section.closed is True


def test_stations_are_completed_after_those_that_are_listed():
    problem = replace(CLEAN, stations=[Station(code="bu", name="Bauru")])
    assert [(s.code, s.name) for s in problem.stations.values()] == [
        ("BU", "Bauru"),
        ("ZZ", None),
        ("IQ", None),
    ]


def test_a_problem_is_immutable_hashable_and_picklable():
    extra = {"lease": 5}
    problem = changed("wagons", "TC", extra=extra)
    extra["lease"] = 6
    assert problem.wagons["TC"].extra["lease"] == 5
    with pytest.raises(FrozenInstanceError):
        problem.settings = Settings()
    with pytest.raises(TypeError):
        problem.wagons["TC"] = None
    copy = pickle.loads(pickle.dumps(problem))
    assert (copy, hash(copy)) == (problem, hash(problem))
    assert problem != CLEAN


def test_arcs_follow_the_flags():
    assert list(changed("sections", "S1", one_way=True).arcs) == ["S1:ZZ>IQ", "S2:IQ>BU", "S2:BU>IQ"]
    assert list(changed("sections", "S2", closed=True).arcs) == ["S1:ZZ>IQ", "S1:IQ>ZZ"]


def test_the_derived_penalty_is_told_and_kept_up_to_date():
    dear = changed("demands", "P1", cost_per_t=60)
    assert dear.unmet_penalty_per_t == 1000
    assert dear.source.defaults == (
        "unmet_penalty_per_t is not set, so it is 1000: more than any round trip costs a tonne.",
    )
    assert replace(dear, settings=Settings(unmet_penalty_per_t=5)).source.defaults == ()
