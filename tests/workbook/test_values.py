"""Numbers, times, limits and flags that were saved as text."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wagonflow.problem.tables import TABLES
from wagonflow.workbook import read_workbook
from wagonflow.workbook.reader.values import readings
from workbook.books import csvs, refusal, tables, xlsx

LIMITS = {
    400: [
        "400",
        " 400 ",
        "'400",
        "400,0",
        "400.",
        "4e2",
        "+400",
        "400 t",
        "400 t/dia",
        "0,4 mil t",
        "400000 kg",
        "146000 t/ano",
        "４００",
    ],
    1401.5: ["1.401,5", "1,401.5", "1 401,5", "1\xa0401.50", "1'401.5", "1401,500"],
    1401000: ["1.401.000", "1,401,000", "1,401E+06"],
    0.401: ["0.401", "0,401", ",401"],
    0: ["0", "0,00"],
    None: ["inf", "INF", "∞", "Unlimited", "ilimitado", "sem limite", "1e20", " "],
}


def section(folder, **cells):
    return read_workbook(csvs(folder, tables(**cells), ";")).sections["S1"]


@pytest.mark.parametrize(("text", "number"), [(text, n) for n, texts in LIMITS.items() for text in texts])
def test_limits(tmp_path, text, number):
    assert section(tmp_path, sections_E2=text).capacity_t == number


@pytest.mark.parametrize(
    "text",
    [
        "1,40,1",
        "1.4.1",
        "4 00",
        "1_000",
        "400 m³",
        "400 mt",
        "4 t/h",
        "40%",
        "(400)",
        "−4",
        "1e15",
        "2²",
        "1/2",
    ],
)
def test_limits_that_are_refused(tmp_path, text):
    assert "!E2" in refusal(csvs(tmp_path, tables(sections_E2=text)))


@pytest.mark.parametrize("text", ["R$ 4,50", "R$4,5", "$4.50", "4,50 €", "US$ 4.5", "R$ 4,50/t"])
def test_money(tmp_path, text):
    assert read_workbook(csvs(tmp_path, tables(demands_F2=text))).demands["P1"].cost_per_t == 4.5


@pytest.mark.parametrize("text", ["36:00", "36:00:00", "1 day, 12:00:00", "1d 12h", "36 h", "1,5 dias", "PT36H"])
def test_days(tmp_path, text):
    assert section(tmp_path, sections_F2=text).empty_days == 1.5


@pytest.mark.parametrize("text", ["36:00", "inf", "36 h"])
def test_a_distance_is_no_time_and_has_an_end(tmp_path, text):
    assert "!D2" in refusal(csvs(tmp_path, tables(sections_D2=text)))


@pytest.mark.parametrize(
    ("text", "flag"),
    [(text, True) for text in ("yes", "SIM", "True", "verdadeiro", "x", "1", "1,0")]
    + [(text, False) for text in ("no", "Não", "nao", "FALSO", "0", None)],
)
def test_flags(tmp_path, text, flag):
    assert section(tmp_path, sections_G1="closed", sections_G2=text).closed is flag


@pytest.mark.parametrize("text", ["maybe", "2", "-1"])
def test_flags_that_are_refused(tmp_path, text):
    assert "neither yes nor no" in refusal(csvs(tmp_path, tables(sections_G1="closed", sections_G2=text)))


@pytest.mark.parametrize(
    ("evidence", "number", "warned"),
    [
        ({"sections_E3": "300,5"}, 1401, False),
        ({"sections_D3": "150.5"}, 1.401, False),
        ({"demands_F2": "R$ 4,00"}, 1401, True),
        ({"wagons_B2": "1.000.000"}, 1401, True),
        ({"sections_E3": "300,5", "demands_F2": "4.5"}, 1401, False),
    ],
)
def test_the_nearest_evidence_decides(tmp_path, evidence, number, warned):
    problem = read_workbook(xlsx(tmp_path, tables(sections_E2="1.401", **evidence)))
    assert problem.sections["S1"].capacity_t == number
    said = problem.source.warnings if warned else problem.source.understood
    assert f"'1.401' in sections was read as {number}, because" in said[-1]


@pytest.mark.parametrize(
    "evidence",
    [
        {},
        {"demands_F2": "4,5", "wagons_C2": "25.5"},
        {"demands_B2": "1.5"},
        {"wagons_D1": "v", "wagons_D2": "1.5"},
    ],
)
def test_undecided_numbers_are_refused(tmp_path, evidence):
    message = refusal(xlsx(tmp_path, tables(sections_E2="1.401", **evidence)))
    assert "sections!E2 (capacity_t): the text '1.401' could be 1.401 or 1401" in message


def test_csv_files_saved_differently_are_no_evidence_for_each_other(tmp_path):
    folder = csvs(tmp_path, tables())
    csvs(tmp_path, {"demands": tables(demands_E2="3.200")["demands"]}, ";")
    assert "could be 3.2 or 3200" in refusal(folder)


def test_commas_between_fields_suggest_decimal_points(tmp_path):
    problem = read_workbook(csvs(tmp_path, tables(sections_D3="28.444", sections_F3=1)))
    assert problem.sections["S2"].km == 28.444
    assert "'28.444'" in problem.source.warnings[0]


def test_a_coordinate_has_only_one_possible_reading(tmp_path):
    sheets = tables() | {"stations": [["code", "lat", "lon"], ["ZZ", "-22.761", "−47,154°"]]}
    station = read_workbook(xlsx(tmp_path, sheets)).stations["ZZ"]
    assert (station.latitude, station.longitude) == (-22.761, -47.154)


@settings(derandomize=True, max_examples=200, deadline=None, database=None)
@given(st.floats(0, 1e12), st.integers(0, 5), st.sampled_from([",.", ".,", " ,", " .", "'."]), st.booleans())
def test_every_formatted_number_reads_back(number, places, marks, grouped):
    text = f"{number:{',' * grouped}.{places}f}".translate(str.maketrans(",.", marks))
    assert readings(text, TABLES["sections"].columns["km"])[marks[1]] == float(f"{number:.{places}f}")
