"""A unit, wherever it is stated, is converted or refused, never dropped."""

from dataclasses import replace
from datetime import date

import pytest

from wagonflow.workbook import read_workbook
from workbook.books import CLEAN, csvs, every_workbook_format, frames, ods, refusal, rewrite, tables, xlsx


def formatted(folder, sheets, sheet, cell, code):
    return xlsx(folder, sheets, edit=lambda book: setattr(book[sheet][cell], "number_format", code))


def shown_in_ods(folder, sheets, number, text):
    return rewrite(ods(folder, sheets), "content.xml", f"<text:p>{number}</text:p>", f"<text:p>{text}</text:p>")


def tonnes(problem):
    return [demand.tonnes_per_day for demand in problem.demands.values()]


def yearly(header="tonnes", **cells):
    return tables(demands_E1=header, demands_E2=182_500, demands_E3=73_000, **cells)


def with_row(sheets, at, *cells):
    sheets["demands"].insert(at, list(cells))
    return sheets


TO_E = [None] * 4
PER_DAY = {  # the tonnes a day that a 1 under each header stands for
    1: "toneladas/dia|toneladas|t/d|tpd|daily tonnes|Toneladas úteis por dia|cadência (t)|tonnes a day",
    1 / 365: "tonnes per year|t/ano|tonnes (t/a)|annual tonnes|toneladas anuais|tonnes_per_day (tpa)|tonnes p.a.",
    12 / 365: "toneladas/mês|tonnes a month|cadência mensal|volume (t/mês)|TU/mês",
    1 / 7: "tonnes (t/wk)|tonnes (t/7 days)|tonnes (t/week, 2025)",
    1 / 14: "tonnes (t/2 weeks)|tonnes per 2 weeks|cadência (t a cada 14 dias)|tonnes (t/14d)|t/336 h",
    1 / 70: "tonnes (t/70 days)|tonnes (t/10 weeks)",
    4 / 365: "tonnes (t/3 months)",
    1000: "tonnes (x1000)|tonnes (10^3 t)|tonnes (10³ t)|tonnes ('000)|kt|tonnes [x 1.000]|mil toneladas",
    1000 / 365: "kt/ano|tonnes (mil t/ano)|tonnes per year (thousands)|thousand tonnes per year|ktpa",
    1e6 / 365: "Mt/a|tonnes (Mtpa)|milhões de toneladas por ano|tonnes (mi t/ano)|tonnes (10^6 t/year)",
    1e-3: "tonnes (kg)",
}


@pytest.mark.parametrize(("header", "factor"), [(h, f) for f, text in PER_DAY.items() for h in text.split("|")])
def test_a_unit_in_the_header(header, factor):
    problem = frames(tables(demands_E1=header))
    assert tonnes(problem) == pytest.approx([500 * factor, 200 * factor])
    assert len(problem.source.warnings) == (factor != 1)


@pytest.mark.parametrize(
    ("cell", "header", "number"),
    [
        ("sections_F", "empty_days (hours)", 24),
        ("sections_F", "tempo vazio em horas", 24),
        ("sections_F", "empty hours", 24),
        ("sections_D", "distance (m)", 136_000),
        ("sections_E", "capacity kt", 0.4),
        ("demands_F", "custo (R$/mil t)", 4000),
        ("wagons_C", "tara (kg)", 25_000),
    ],
)
def test_other_columns_are_converted_too(cell, header, number):
    problem, sheet = frames(tables(**{f"{cell}1": header, f"{cell}2": number})), cell[:-2]
    assert next(iter(getattr(problem, sheet).values())) == next(iter(getattr(CLEAN, sheet).values()))


@pytest.mark.parametrize("unit", ["m³", "%", "t/h", "MT", "wagons/day", "t/safra", "t/year/month"])
def test_a_header_in_a_unit_that_cannot_be_converted(tmp_path, unit):
    message = refusal(csvs(tmp_path, tables(sections_E1=f"capacity ({unit})")))
    assert f"1 problem:\n  sections.csv!E1 (capacity_t): 'capacity ({unit})'" in message


@pytest.mark.parametrize(("header", "per_day"), [("t/365 days", 500), ("t/12 months", 730), ("t/2 years", 365)])
def test_only_months_and_years_follow_days_per_year(header, per_day):
    assert tonnes(frames(yearly(header) | {"settings": [["setting", "value"], ["days_per_year", 250]]}))[0] == per_day


PLACES = ["header", "heading", "title", "format"]
TITLES = {"tonnes_per_day": "Demands", "capacity_t": "Lines", "loaded_days": "Tempos", "tare_t": "Tares"}
TITLES |= {"cost_per_t": "Costs", "cost_per_day": "Investimentos"}


def stating(folder, place, sheet, column, unit, number):
    """The value that is read from `number`, and the warnings."""
    sheets = tables() | {"investments": [["id", "section", "cost_per_day"], ["I1", "S1", 2]]}
    at = sheets[sheet][0].index(column)
    sheets[sheet][1][at] = number
    if place == "header":
        sheets[sheet][0][at] += f" ({unit})"
    elif place != "format":
        sheets[sheet].insert(0, [*[None] * at, f"({unit})"] if place == "heading" else [f"{TITLES[column]} ({unit})"])
    code = f'0" {unit}"' if place == "format" else "General"
    problem = read_workbook(formatted(folder, sheets, sheet, f"{'ABCDEFGH'[at]}2", code))
    return getattr(next(iter(getattr(problem, sheet).values())), column), problem.source.warnings


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize(
    ("sheet", "column", "unit", "number", "meant"),
    [
        ("demands", "tonnes_per_day", "t/2 weeks", 7000, 500),
        ("demands", "cost_per_t", "cents", 400, 4),
        ("demands", "cost_per_t", "R$/100 t", 400, 4),
        ("demands", "loaded_days", "h", 72, 3),
        ("sections", "capacity_t", "kt/70 days", 28, 400),
        ("wagons", "tare_t", "kg", 25_000, 25),
        ("investments", "cost_per_day", "R$/ano", 730, 2),
        ("investments", "cost_per_day", "R$ mil/ano", 73, 200),
    ],
)
def test_one_grammar_serves_every_place_and_column(tmp_path, place, sheet, column, unit, number, meant):
    value, [said] = stating(tmp_path, place, sheet, column, unit, number)
    assert (value, "converted" in said) == (pytest.approx(meant), True)


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize(
    ("column", "unit"),
    [
        ("tonnes_per_day", "kt/shift"),
        ("tonnes_per_day", "t/1.5 weeks"),
        ("tonnes_per_day", "t/working week"),
        ("cost_per_t", "cents/crate"),
        ("loaded_days", "turnos"),
    ],
)
def test_what_is_not_understood_whole_is_reported_and_converts_nothing(tmp_path, place, column, unit):
    value, [said] = stating(tmp_path, place, "demands", column, unit, 7)
    assert value == 7
    assert unit in said and "is not taken as the unit" in said and f"({column})" in said


@pytest.mark.parametrize("header", ["tonnes (10 days)", "tonnes (2 weeks)", "tonnes (days/t)", "tonnes (10.106)"])
def test_known_words_in_no_known_order(header):
    problem = frames(tables(demands_E1=header))
    assert (tonnes(problem), len(problem.source.warnings)) == ([500, 200], 1)


def test_a_title_yields_to_a_header_and_says_so(tmp_path):
    sheets = tables() | {"investments": [["Investimentos (R$/ano)"], ["section", "custo (R$/dia)"], ["S1", 2]]}
    problem = read_workbook(xlsx(tmp_path, sheets))
    [warning] = problem.source.warnings
    assert problem.investments["I1"].cost_per_day == 2
    assert warning.startswith("'Investimentos (R$/ano)' in investments!A1 is not taken as the unit")


@pytest.mark.parametrize("title", ["Gauge (m)", "Tonnes (lb)", "Loads (lb)", "Costs in R$/ton-mile"])
def test_a_unit_in_a_title_that_is_applied_to_nothing(tmp_path, title):
    sheets = tables()
    sheets["sections"].insert(0, [title])
    problem = read_workbook(xlsx(tmp_path, sheets))
    [warning] = problem.source.warnings
    assert (problem, title in warning) == (CLEAN, True)


@pytest.mark.parametrize("label", ["Total", None])
@pytest.mark.parametrize("figure", ["1,000", "1.000", "1 000", "1.000.000", "10.106", "1e3"])
def test_a_bare_number_under_the_header_is_no_unit(tmp_path, label, figure):
    problem = read_workbook(xlsx(tmp_path, with_row(tables(), 1, label, None, None, None, figure)))
    assert problem == CLEAN
    assert "row 2: skipped" in problem.source.warnings[0]


def test_a_total_with_its_unit_is_no_multiple(tmp_path):
    assert read_workbook(xlsx(tmp_path, with_row(tables(), 1, "Total", None, None, None, "1,000 t"))) == CLEAN


def test_an_unknown_word_shown_in_an_ods_file(tmp_path):
    [warning] = read_workbook(shown_in_ods(tmp_path, tables(), 136, "136 léguas")).source.warnings
    assert "léguas" in warning


def test_days_per_year_is_a_setting_and_the_run_says_so():
    problem = frames(yearly("t/ano") | {"settings": [["setting", "value"], ["dias por ano", 250]]})
    assert tonnes(problem) == [730, 292]
    assert problem.source.warnings[0].endswith("182,500 is 730. A year has 250 days (days_per_year).")


STATED = {
    "above": with_row(yearly(), 0, *TO_E, "t/ano"),
    "above a loose header": with_row(yearly("toneladas"), 0, *TO_E, "t/ano"),
    "in a heading": with_row(yearly(), 0, *TO_E, "Volume anual"),
    "under": with_row(yearly(), 1, *TO_E, "t/year", "R$/t", "t", "days"),
    "in a title": with_row(yearly("tonnes_per_day"), 0, "Demands in 2025, in tonnes per year"),
    "in parts of a title": with_row(
        tables(demands_E1="t", demands_E2=182.5, demands_E3=73), 0, "Demanda anual (mil t)"
    ),
    "in a footnote": with_row(yearly(), 3, "* Tonnes are in t/year."),
    "in a period column": yearly(demands_J1="período", demands_J2="ano", demands_J3="anual"),
    "in a note": with_row(with_row(yearly(), 0), 0, "Unidade: t/ano"),
    "in a unit column": yearly(demands_J1="Unidade", demands_J2="t/ano", demands_J3="tpa"),
    "after a year": yearly(demands_J1="year", demands_J2=2025, demands_K1="unit", demands_K2="t/a", demands_K3="t/a"),
    "row by row": tables(demands_E2=182.5, demands_J1="tonnes unit", demands_J2="kt/yr", demands_J3="t/day"),
    "in parts": with_row(tables(demands_E1="tonnes (kt)", demands_E2=182.5, demands_E3=73), 0, *TO_E, "per year"),
    "twice": yearly("t/ano", demands_J1="unit", demands_J2="t/year"),
    "in the cell": tables(demands_E2="182,5 mil t/ano"),
    "for the times": tables(demands_H2=72, demands_J1="time unit", demands_J2="h"),
}


@pytest.mark.parametrize("where", STATED)
def test_a_unit_is_found_wherever_it_is_stated(tmp_path, where):
    problem = read_workbook(csvs(tmp_path, STATED[where], ";"))
    assert [replace(demand, extra={}) for demand in problem.demands.values()] == list(CLEAN.demands.values())
    assert "converted" in problem.source.warnings[0]


@every_workbook_format
def test_a_heading_speaks_only_of_the_columns_that_it_fits(tmp_path, save):
    sheets = with_row(tables(demands_E2=0.5, demands_E3=0.2), 0, *TO_E, "thousand tonnes")
    assert read_workbook(save(tmp_path, sheets, {"demands": ["E1:H1"]})) == CLEAN


@pytest.mark.parametrize(
    ("sheets", "words"),
    [
        (with_row(yearly("t/ano"), 0, *TO_E, "t/month"), "E2 (tonnes_per_day): 't/month' in demands.csv!E1 disagrees"),
        (yearly("tonnes (t/dia)", demands_J1="unit", demands_J3="t/a"), "E3 (tonnes_per_day): 't/a' in column J dis"),
        (tables(demands_E1="tonnes (t)", demands_E3="2 kt"), "E3 (tonnes_per_day): 'kt' in the cell disagrees"),
        (with_row(tables(), 0, *TO_E, "m³"), "'m³' in demands.csv!E1 cannot be converted"),
        (with_row(tables(), 0, "Volumes in m³"), "'Volumes in m³' in demands.csv!A1 cannot be converted"),
        (with_row(tables(), 1, *TO_E, "m³"), "'m³' in demands.csv!E2 cannot be converted"),
        (tables(demands_J1="unit", demands_J2="t", demands_J3="m³"), "E3 (tonnes_per_day): 'm³' in column J cannot"),
        (tables(demands_J1="unit", demands_J2="t", demands_J3="bags"), "E3 (tonnes_per_day): 'bags' in column J can"),
    ],
)
def test_units_that_disagree_or_cannot_be_converted(tmp_path, sheets, words):
    assert words in refusal(csvs(tmp_path, sheets))


@pytest.mark.parametrize(
    ("sheets", "warned"),
    [
        (with_row(tables(), 0, "Converted from tonnes per year"), True),
        (with_row(tables(demands_E1="tonnes"), 0, "Annual plan"), True),
        (tables(demands_J1="contract", demands_J2=9, demands_K1="unit", demands_K2="t/year"), True),
        (with_row(tables(), 0, "Contract (t/year)", 584_000), True),
        (with_row(tables(), 0, "Contract: 1000 t/year"), True),
        (with_row(tables(), 0, "Heaviest train", "1000 t"), True),
        (yearly("t/ano", demands_J1="min tonnes", demands_J2=5), True),
        (with_row(tables(), 0, "Source: annual report (t/year)"), True),
        (with_row(tables(), 3, "Contracts are in t/year."), True),
        (with_row(tables(), 0, "Monthly demands"), True),
        (with_row(tables(), 0, "Demands per 2 weeks"), True),
        (with_row(tables(), 0, "Demands (R$ mil)"), True),
        (with_row(tables(), 0, "Demands, week 12 (draft)"), False),
        (with_row(tables(), 0, "Annual plan"), False),
        (tables(demands_J1="period", demands_J2="year"), False),
        (with_row(tables(), 0, *TO_E, 1000), False),
        (with_row(tables(demands_J1="contract"), 0, *[None] * 9, "Signed (t/year)"), False),
        (tables(demands_J1="unit cost", demands_J2="R$ 100"), False),
        (with_row(tables(), 0, "The line carries 5 million tonnes a year"), False),
        (with_row(tables(), 0, *TO_E, "Month", None, None, "Wagons"), False),
        (tables(demands_J1="unit", demands_J2="North", demands_J3="South"), False),
        (tables(demands_J1="t/ano", demands_J2=1, demands_K1="tarifa diária", demands_K2=2), False),
    ],
)
def test_what_only_looks_like_a_unit_changes_nothing(tmp_path, sheets, warned):
    problem = read_workbook(csvs(tmp_path, sheets))
    assert (tonnes(problem), problem.demands["P1"].tariff_per_t) == ([500, 200], 0)
    assert any("is not taken as the unit" in line for line in problem.source.warnings) is warned


def test_a_scenarios_value_has_its_own_unit():
    rows = [["scenario", "sheet", "column", "value"], ["a", "demands", "tonnes", "365 t/ano"]]
    rows += [["a", "demands", "tonnes (t/ano)", 730], ["a", "demands", "tonnes", 3]]
    problem = frames(yearly("t/ano") | {"scenarios": rows})
    assert [override.value for override in problem.scenarios["a"]] == [1, 2, 3]
    assert sum("read in t/day, though" in line for line in problem.source.warnings) == 1


def test_an_unknown_word_in_brackets_is_a_warning(tmp_path):
    problem = read_workbook(xlsx(tmp_path, tables(sections_D1="distance (leagues)")))
    assert problem == CLEAN
    [warning] = problem.source.warnings
    assert warning.startswith(
        "'leagues' in sections!D1 is not taken as the unit of sections!D2 (km), which the model counts in km"
    )


def test_days_shown_as_hours(tmp_path):
    assert read_workbook(formatted(tmp_path, tables(sections_F3=36), "sections", "F3", '0 "h"')) == CLEAN
    assert read_workbook(shown_in_ods(tmp_path, tables(sections_F3=36), 36, "36 h")) == CLEAN


@pytest.mark.parametrize("code", ['0 "t"', '#,##0 "t/day"', '0.0, "kt"', '"R$" 0.00'])
def test_formats_that_leave_the_number_alone(tmp_path, code):
    assert read_workbook(formatted(tmp_path, tables(), "sections", "E2", code)) == CLEAN


@pytest.mark.parametrize(
    ("header", "code", "number"),
    [
        ("capacity", '0.0 "kt"', 0.4),
        ("capacity", r"0\ \t\/\a;[Red]-0", 146_000),
        ("capacity", '0.0," kt/ano"', 146_000),
        ("capacity", '0.00,," Mt/a"', 146_000),
        ("capacity", '0," t"', 400_000),
        ("capacity (kt)", "0.0,", 400),
        ("capacity (t)", '0.0,"kt"', 400),
    ],
)
def test_a_unit_in_the_cells_format(tmp_path, header, code, number):
    sheets = tables(sections_E1=header, sections_E2=number)
    assert read_workbook(formatted(tmp_path, sheets, "sections", "E2", code)).sections["S1"].capacity_t == 400


@pytest.mark.parametrize(
    ("style", "value", "cell"),
    [
        ('<number:number number:display-factor="1000"/><number:text> kt/a</number:text>', 146_000, "E2"),
        ("<number:number/><number:text> h</number:text>", 24, "F2"),
        ("<number:day/><number:text> </number:text><number:hours/><number:minutes/>", date(1899, 12, 31), "F2"),
    ],
)
def test_the_formats_of_an_ods_file(tmp_path, style, value, cell):
    path = ods(tmp_path, tables(**{f"sections_{cell}": value}))
    styles = f'<number:number-style style:name="N">{style}</number:number-style>'
    styles += '<style:style style:name="c" style:data-style-name="N"/>'
    start = '<table:table table:name="sections">'
    rewrite(path, "content.xml", start, styles + start)
    rewrite(path, "content.xml", f'value="{value}"', f'value="{value}" table:style-name="c"')
    assert read_workbook(path) == CLEAN


def test_a_cell_shown_in_a_unit_that_cannot_be_converted(tmp_path):
    complaint = "sections!E2 (capacity_t): 'm³' in the cell's format cannot be converted"
    assert complaint in refusal(formatted(tmp_path, tables(), "sections", "E2", '0 "m³"'))
    assert complaint in refusal(shown_in_ods(tmp_path, tables(), 400, "400 m³"))
    assert "'%' in the cell's format" in refusal(formatted(tmp_path, tables(), "sections", "E2", "0%"))


def test_a_factor_shown_as_a_percentage(tmp_path):
    sheets = tables() | {"scenarios": [["scenario", "sheet", "column", "factor"], ["less", "wagons", "fleet", 0.8]]}
    problem = read_workbook(formatted(tmp_path, sheets, "scenarios", "D2", "0%"))
    assert problem.scenarios["less"][0].factor == 0.8
