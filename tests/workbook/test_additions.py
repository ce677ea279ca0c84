"""Gauges, bans, payloads by type, and the sheets that only studies use."""

import pickle
from dataclasses import replace

import pytest

from wagonflow.errors import InputError
from wagonflow.problem import Ban, Event, Investment, Override, Spread, with_overrides
from wagonflow.workbook import describe, read_workbook, workbook_bytes
from workbook.books import CLEAN, csvs, frames, refusal, tables, xlsx

STUDIES = {
    "scenarios": [
        ["scenario", "sheet", "column", "factor", "probability"],
        ["harvest", "demands", "tonnes_per_day", 1.5, None],
        ["slump", "demands", "tonnes_per_day", 0.5, "10%"],
        ["harvest", "demands", "loaded_days", 1.1, 0.25],
    ],
    "spreads": [["sheet", "column", "row", "percent (%)"], ["Trechos", "capacidade", "S1", "20%"]],
    "investments": [["wagon_type", "section", "cost_per_day", "step"], ["tc", None, 9, None], [None, "s2", 1, 50]],
    "events": [["first_day", "last_day", "section", "station"], [1, 5, "S1", None], [3, 3, None, "bu"]],
    "bans": [["section", "wagon_type", "product"], ["S1", "HS", None], ["s2", None, "gas"]],
}


def test_every_added_sheet_is_read_and_stays_an_extra_sheet(tmp_path):
    problem = read_workbook(xlsx(tmp_path, tables() | STUDIES))
    problem.require("probabilities", "spreads", "investments", "events")
    assert problem.probabilities == {"harvest": 0.25, "slump": 0.1}
    assert problem.spreads == (Spread(sheet="sections", column="capacity_t", row="S1", percent=20),)
    assert list(problem.investments.values()) == [
        Investment(id="I1", wagon_type="TC", cost_per_day=9),
        Investment(id="I2", section="S2", cost_per_day=1, step=50),
    ]
    assert problem.events == (
        Event(first_day=1, last_day=5, section="S1"),
        Event(first_day=3, last_day=3, station="BU"),
    )
    assert problem.extra_sheets["events"][0]["last_day"] == 5
    assert problem.source.warnings == ()
    (tmp_path / "copy.xlsx").write_bytes(workbook_bytes(problem))
    assert frames(tables() | STUDIES) == pickle.loads(pickle.dumps(problem)) == read_workbook(tmp_path / "copy.xlsx")


def test_bans():
    problem = frames(tables() | {"bans": [*STUDIES["bans"], ["S1", "TC", "GAS"]]})
    assert problem.barred("HS") == {"S1": "HS is banned from S1"}
    assert problem.barred("TC") == problem.barred("TC", "ore") == {}
    assert problem.barred("TC", "GAS") == {"S1": "GAS in TC is banned from S1", "S2": "gas is banned from S2"}
    assert list(problem.barred("HS", "GAS")) == ["S1", "S2"]
    with pytest.raises(InputError, match="'S9' is not a known section"):
        replace(problem, bans=[Ban(section="S9", wagon_type="TC")])


@pytest.mark.parametrize(
    ("section", "wagon", "fits"),
    [
        ("Broad/Metre", "metre", True),
        ("1,60 / 1,00", 1, True),
        (1.6, "1,60", True),
        ("1.60", "1600 mm", True),
        (None, "broad", True),
        ("1,60", "1,00", False),
        ("broad", "metre", False),
    ],
)
def test_gauges(section, wagon, fits):
    cells = {"sections_G1": "gauge", "sections_G2": section, "sections_G3": wagon}
    problem = frames(tables(**cells, wagons_D1="bitola", wagons_D2=wagon))
    assert list(problem.barred("TC", "GAS")) == list(problem.barred("TC")) == ([] if fits else ["S1"])
    assert not problem.barred("HS")
    assert "gauge" in problem.sections["S1"].extra
    assert "gauges apply" in describe(problem)


def test_one_gauge_column_is_not_enough():
    assert "wagons.gauge is not" in describe(frames(tables(sections_G1="gauge", sections_G2="broad")))


def test_a_payload_given_for_the_type(tmp_path):
    sheets = tables(demands_G2=None, wagons_D1="payload_t", wagons_D2=60, wagons_D3=80)
    problem = frames(sheets | {"alternatives": [["demand", "wagon_type"], ["P1", "HS"], ["P2", "HS"]]})
    assert [load.payload_t for loads in problem.loads.values() for load in loads.values()] == [60, 50, 80, 50]
    heavier = with_overrides(problem, [Override(sheet="wagons", column="payload_t", factor=1.5)])
    assert [load.payload_t for loads in heavier.loads.values() for load in loads.values()] == [90, 50, 120, 50]
    sheets["demands"] = [row[:6] + row[7:] for row in sheets["demands"]]
    assert [demand.payload_t for demand in frames(sheets).demands.values()] == [60, 60]
    assert "G2 (payload_t): this is blank" in refusal(csvs(tmp_path, tables(demands_G2=None)))


def test_faults_wait_for_the_study_and_name_their_cells(tmp_path):
    sheets = tables(wagons_B3=None) | {
        "scenarios": [*STUDIES["scenarios"], ["a", "wagons", "fleet", 2, 0.9], ["b", "wagons", "fleet", 3]],
        "spreads": [
            ["sheet", "column", "percent"],
            ["demands", "origin", 5],
            ["wagons", "x", 5],
            ["wagons", "fleet", 100],
        ],
        "investments": [["wagon_type", "section", "cost_per_day"], ["TC", "S1", 1], [None, None, 1], ["HS", None, -1]],
        "events": [["first_day", "last_day", "station"], [5, 4, "ZZ"], [0, 1.5, "XX"]],
    }
    problem = replace(read_workbook(xlsx(tmp_path, sheets)))
    cells = {
        "probabilities": "scenarios!E5 scenarios!E6",
        "spreads": "spreads!B2 spreads!B3 spreads!C4",
        "investments": "investments!B2 investments!A3 investments!C4 investments!A4",
        "events": "events!B2 events!A3 events!B3 events!C3",
    }
    for part, places in cells.items():
        assert not getattr(problem, part)
        with pytest.raises(InputError) as caught:
            problem.require(part)
        assert [line.split()[0] for line in str(caught.value).splitlines()[1:]] == places.split()
        assert places.split()[0] in describe(problem)
    replace(problem, events=[Event(first_day=1, last_day=1, station="ZZ")]).require("events")
    with pytest.raises(InputError, match="sheet named investments"):
        CLEAN.require("investments")


def test_a_workbook_that_uses_the_names_for_its_own_data_opens_whole(tmp_path):
    own = {"wagons_D1": "payload_t", "wagons_D2": "heavy", "wagons_E1": "gauge", "wagons_E2": "#N/A"}
    sheets = tables(**own, wagons_F1="bitola", wagons_G1="capacidade (m3)") | {
        "scenarios": [STUDIES["scenarios"][0], ["a", "wagons", "fleet", 2, "likely"]],
        "bans": [["section", "product"], ["north", "GAS"], ["S2", "GAS"]],
        "events": [["what", "when"], ["audit", "May"]],
        "spreads": [["sheet", "column", "percent", "percent"], ["a", "b", 1, 2]],
    }
    problem = read_workbook(xlsx(tmp_path, sheets))
    assert problem.wagons["TC"].extra["payload_t"] == "heavy"
    assert problem.bans == (Ban(section="S2", product="GAS"),)
    assert any(line.startswith("bans!A2 (section)") for line in problem.source.warnings)
    assert {name: len(rows) for name, rows in problem.extra_sheets.items()} == {"bans": 2, "events": 1, "spreads": 1}
    problem.require("events")
    with pytest.raises(InputError, match="spreads!D1"):
        problem.require("spreads")
