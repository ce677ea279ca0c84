"""The optional sheets, and the user's own columns and sheets."""

import math
import pickle

import pytest

from wagonflow.errors import InputError
from wagonflow.problem import Alternative, Override, Settings, with_overrides
from wagonflow.workbook import read_workbook, workbook_bytes
from workbook.books import Formula, csvs, every_format, every_workbook_format, refusal, tables, xlsx

SCENARIO_HEADERS = ["scenario", "sheet", "column", "row", "factor", "value"]
OPTIONS = {
    "Parâmetros": [["Parâmetro", "Valor"], ["Objetivo", "Lucro"], ["unmet penalty", "R$ 7,50"], ["a note"]],
    "alternatives": [["demand", "wagon_type", "payload_t"], ["p1", "hs", "60,5"], ["P2", "HS"]],
    "scenarios": [
        SCENARIO_HEADERS,
        ["Flood", "Trechos", "fechado", "S2", None, "sim"],
        ["dear", "demands", "custo por dia", None, "120%"],
        ["flood", "wagons", "máximo (un.)", "TC", None, "unlimited"],
        ["dear", "settings", "value", "objective", None, "custo"],
    ],
}


@every_format
def test_optional_sheets(tmp_path, save):
    problem = read_workbook(save(tmp_path, tables() | OPTIONS))
    assert problem.settings == Settings(objective="profit", unmet_penalty_per_t=7.5)
    assert problem.alternatives == (
        Alternative(demand="P1", wagon_type="HS", payload_t=60.5),
        Alternative(demand="P2", wagon_type="HS"),
    )
    assert problem.scenarios == {
        "Flood": (
            Override(sheet="sections", column="closed", row="S2", value=True),
            Override(sheet="wagons", column="fleet", row="TC", value=math.inf),
        ),
        "dear": (
            Override(sheet="demands", column="cost_per_t", factor=1.2),
            Override(sheet="settings", column="objective", value="cost"),
        ),
    }


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ([None, "sections", "km", None, 2], "A4: this is blank"),
        (["a", "sectons", "km", None, 2], "B4 (sheet): 'sectons'"),
        (["a", "sections", "kn", None, 2], "C4 (column): 'kn'"),
        (["a", "sections", "id", None, None, "S9"], "C4 (column): 'id'"),
        (["a", "sections", "km", "S9", 2], "D4 (row): 'S9'"),
        (["a", "sections", "km", "#REF!", 2], "D4 (row): the cell holds the error"),
        (["a", "sections", "closed", None, 2], "E4 (factor)"),
        (["a", "sections", "km", None, "+20%"], "E4 (factor)"),
        (["a", "sections", "km", None, 2, 3], "F4 (value): give either"),
        (["a", "sections", "capacity_t"], "F4 (value): give either"),
        (["a", "sections", "km", None, None, "far"], "F4 (value): 'far' is not a number"),
    ],
)
def test_a_bad_override_is_refused_with_its_cell(tmp_path, row, words):
    rows = [SCENARIO_HEADERS, ["a", "sections", "km", None, 2], ["b", "sections", "km", None, 3], row]
    assert f"1 problem:\n  scenarios!{words}" in refusal(xlsx(tmp_path, tables() | {"scenarios": rows}))


def test_a_scenario_with_an_invalid_result_fails_only_when_applied(tmp_path):
    rows = [SCENARIO_HEADERS, ["a", "sections", "km", "S1", None, -5]]
    problem = read_workbook(xlsx(tmp_path, tables() | {"scenarios": rows}))
    with pytest.raises(InputError, match="sections S1, km: -5 is negative"):
        with_overrides(problem, problem.scenarios["a"])


def with_extras():
    sheets = tables(sections_C3=101, demands_D2="101", demands_C3=101, wagons_D1="Lease price (R$)", wagons_D2="7,5")
    sheets["Yard limits"] = [
        ["Limits"],
        ["Station", "Wagons per day", "open", "ref", "feeds"],
        [101, 101, "no", "007", "iq"],
        [" zz", "unlimited", "Sim", "abc", 101],
        ["Total", 101],
    ]
    return sheets


@every_format
def test_extras_are_ready_to_use(tmp_path, save):
    problem = read_workbook(save(tmp_path, with_extras()))
    assert [wagon.extra["lease_price"] for wagon in problem.wagons.values()] == [7.5, None]
    assert problem.wagons["HS"].extra.get("Lease Price", 0) == 0
    assert [list(row.values()) for row in problem.extra_sheets["yard_limits"]] == [
        ["101", 101, False, "007", "IQ"],
        ["ZZ", math.inf, True, "abc", "101"],
    ]
    assert problem.stations[101.0].code == "101"


def test_a_missing_extra_says_what_there_is(tmp_path):
    problem = read_workbook(csvs(tmp_path, with_extras()))
    with pytest.raises(KeyError, match=r"no extra sheet 'yards'.*Yard limits"):
        problem.extra_sheets["yards"]
    with pytest.raises(InputError, match=r"no extra column 'price'.*Lease price"):
        problem.wagons["TC"].extra["price"]


def test_stations_that_are_not_listed_have_blank_extras(tmp_path):
    problem = read_workbook(csvs(tmp_path, tables() | {"stations": [["code", "yard"], ["zz", 5]]}))
    assert {code: s.extra["yard"] for code, s in problem.stations.items()} == {
        "ZZ": 5,
        "IQ": None,
        "BU": None,
    }


@every_workbook_format
@pytest.mark.parametrize("cell", ["#DIV/0!", Formula(), "1.401"])
def test_an_unusable_extra_raises_only_when_it_is_used(tmp_path, save, cell):
    sheets = tables(wagons_D1="lease", wagons_D2=cell, wagons_D3=5) | {"own": [["lease"], [cell]]}
    problem = pickle.loads(pickle.dumps(read_workbook(save(tmp_path, sheets))))
    assert problem.wagons["HS"].extra["lease"] == 5
    for row, place in ((problem.wagons["TC"].extra, "wagons!D2"), (problem.extra_sheets["own"][0], "own!A2")):
        for use in (lambda r: r["lease"], lambda r: r.get("lease", 0), dict, lambda r: list(r.values())):
            with pytest.raises(InputError, match=place):
                use(row)


def test_an_extra_header_twice_raises_when_it_is_used(tmp_path):
    problem = read_workbook(csvs(tmp_path, tables(wagons_D1="note", wagons_E1="note")))
    with pytest.raises(InputError, match="more than one column"):
        problem.wagons["TC"].extra["note"]


def test_a_written_problem_reads_back_equal(tmp_path):
    sheets = with_extras() | OPTIONS | {"Read me": [["Figures are per day."]]}
    sheets["wagons"][2][1:] = [None, 0.1 + 0.2, "#N/A"]
    sheets["demands"][1][1] = "=1+1 <b>_x0041_"
    problem = read_workbook(csvs(tmp_path, sheets))
    (tmp_path / "copy.xlsx").write_bytes(workbook_bytes(problem))
    assert read_workbook(tmp_path / "copy.xlsx") == problem
