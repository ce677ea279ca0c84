"""Nothing that was typed is dropped in silence, and what is probably not meant is pointed out."""

import random
import string
from collections.abc import Mapping
from dataclasses import replace
from datetime import date

import pytest

from wagonflow.errors import InputError
from wagonflow.problem.columns import Kind
from wagonflow.problem.tables import TABLES
from wagonflow.workbook import describe, read_workbook, workbook_bytes
from workbook.books import CLEAN, csvs, frames, tables, xlsx

OPTIONAL = [(table.name, column.name) for table in TABLES.values() for column in table.headers if column.optional]
CODES = {"stations": ["ZZ", "IQ", "BU"], "wagons": ["HS"], "sections": ["S1"], "demands": ["P1"], "periods": ["new"]}
NAMES = {"sheet": "sections", "column": "km", "row": "S1", "product": "GAS", "setting": "days_per_year"}


def one_row(table, left_out=()):
    """Headers and a row for a table, from its declaration alone."""
    stations, row = iter(CODES["stations"]), {}
    for column in table.headers:
        if column.refers:
            row[column.name] = next(stations) if column.refers == "stations" else CODES[column.refers][0]
        elif column.kind in (Kind.CODE, Kind.TEXT):
            row[column.name] = NAMES.get(column.name, "new")
        else:
            row[column.name] = column.choices[0][0] if column.choices else 1
    row = {name: cell for name, cell in row.items() if name not in left_out}
    return [list(row), list(row.values())]


def ready_for(table):
    return tables() | ({table.needs: one_row(TABLES[table.needs])} if table.needs else {})


def workbook_with(sheet, column):
    """One that opens, and has a value in this column. Other optional columns are left out until it does."""
    table = TABLES[sheet]
    others = [other.name for other in table.headers if other.optional and other.name != column]
    companions = {name: one_row(other) for name, other in TABLES.items() if other.added}
    for left_out in ([], *([name] for name in others), others):
        headers, row = one_row(table, left_out)
        clean = tables().get(sheet, [[]])
        kept = [[dict(zip(clean[0], cells, strict=True)).get(name) for name in headers] for cells in clean[1:]]
        for sheets in (ready_for(table), companions | tables()):
            sheets[sheet] = [headers, *kept, row]
            try:
                return sheets, frames(sheets)
            except InputError:
                continue
    pytest.fail(f"No row with {sheet}.{column} could be made from the declaration.")


@pytest.mark.parametrize(("sheet", "column"), OPTIONAL)
def test_an_optional_header_by_another_name_changes_nothing_or_is_named(sheet, column):
    sheets, meant = workbook_with(sheet, column)
    chance, table = random.Random(f"{sheet}.{column}"), TABLES[sheet]
    [declared] = [other for other in table.headers if other.name == column]
    at, cut = sheets[sheet][0].index(column), chance.randrange(len(column))
    unlike = "".join(chance.choices(string.ascii_lowercase, k=9))
    for header in (unlike, column[:cut] + column[cut + 1 :], f"{column} 2", f"my {column}", column.upper()):
        sheets[sheet][0][at] = header
        try:
            problem = frames(sheets)
        except InputError as error:
            assert f"{header!r} in {sheet}" in str(error)
            continue
        warned, listed = (any(f"{header!r} in {sheet}" in line for line in lines) for lines in said(problem))
        if any(line.endswith(f"{header!r} -> {column}") for line in problem.source.understood):
            assert values(problem, table) == values(meant, table)
        else:
            assert listed and (warned or table.core or declared.numbered)


def values(problem, table):
    """The table's records, without what is kept as it was typed."""
    records = getattr(problem, table.name)
    records = records.values() if isinstance(records, Mapping) else records
    return [replace(r, extra={}) if hasattr(r, "extra") else r for r in records], problem.probabilities


def said(problem):
    return problem.source.warnings, problem.source.unused


def test_own_columns_on_core_sheets_and_own_sheets_are_only_listed(tmp_path):
    cells = {"sections_G1": "owner", "sections_G2": "us", "sections_H1": "empty so far", "demands_J1": "unit"}
    sheets = tables(**cells, demands_J2="t/day") | {"caps": [["gas", "tonnes"], ["CO2", 9]], "blank": []}
    problem = read_workbook(xlsx(tmp_path, sheets))
    assert said(problem) == ((), ("the sheet caps", "'owner' in sections!G1"))
    assert "Not used, unless by an extension:\n  the sheet caps\n  'owner' in sections!G1" in describe(problem)


def test_the_warning_names_the_cell_and_the_default_that_took_its_place(tmp_path):
    rows = [["scenario", "sheet", "column", "Trecho", "value", "factor"], ["flood", "sections", "closed", "S2", "yes"]]
    assert read_workbook(xlsx(tmp_path, tables() | {"scenarios": rows})).source.warnings == (
        "The column 'Trecho' in scenarios!D1 is not used. If it is row or probability, rename it. "
        "As it stands, row is every row; probability is blank.",
    )


def test_a_note_beside_every_optional_column_is_only_listed():
    problem = frames(tables() | {"bans": [["section", "wagon_type", "product", "why"], ["S1", "HS", None, "a bridge"]]})
    assert said(problem) == ((), ("'why' in bans, column 3",))


@pytest.mark.parametrize("table", [table for table in TABLES.values() if not table.required], ids=lambda t: t.name)
def test_a_sheet_with_a_tables_headers_under_another_name(table):
    sheets = ready_for(table)
    [warning] = set(frames(sheets | {"Plan9": one_row(table)}).source.warnings) - set(frames(sheets).source.warnings)
    assert warning == f"The sheet Plan9 is not used. If it is {table.name}, rename it."


def test_a_run_says_what_it_did_not_use(command, tmp_path):
    sheets = tables(wagons_D1="owner", wagons_D2="us") | {"spreads": one_row(TABLES["spreads"])}
    sheets["investments"] = [["section", "cost_per_day"], ["S1", 1]]
    path = xlsx(tmp_path, sheets)
    lines = "Not used, unless by an extension: 'owner' in wagons!D1.\nNot used by solve: spreads, investments.\n"
    assert lines in command("solve", path).err
    assert "Not used by" not in command("invest", path, "--samples", 1, "--test-samples", 0).err


def monthly(header, first, second):
    cells = {"demands_J1": header, "demands_J2": first, "demands_J3": second}
    return tables(**cells, demands_C3="zz", demands_D3="BU")


@pytest.mark.parametrize(
    ("sheets", "warned"),
    [
        (monthly("ref", "01/2021", "02/2021"), True),
        (monthly("ref", date(2021, 1, 1), date(2021, 2, 1)), True),
        (monthly("ref", "2021-01-31", "2021-02-28"), True),
        (monthly("ref", "jan/21", "Março"), True),
        (monthly("ref", 2020, 2021), True),
        (monthly("Mes_Ano", 1, 2), True),
        (monthly("month", "Jan", "Jan"), False),
        (monthly("client", "Marques", "Junqueira"), False),
        (monthly("contract", 17, 18), False),
        (tables(demands_J1="month", demands_J2="Jan", demands_J3="Feb"), False),
    ],
)
def test_one_flow_in_several_periods(tmp_path, sheets, warned):
    warnings = read_workbook(xlsx(tmp_path, sheets)).source.warnings
    words = "in demands!J1: 2 rows give 1 flow in different periods, as rows 2, 3 do."
    assert [words in warning for warning in warnings] == [True] * warned


def with_sections(*rows):
    return tables() | {"sections": [*tables()["sections"], *([*row, 1, 1, 1] for row in rows)]}


def with_cell(sheet, column, cell):
    headers, row = one_row(TABLES[sheet], ["station", "value"])
    row[headers.index(column)] = cell
    return tables() | {sheet: [headers, row]}


@pytest.mark.parametrize(
    ("sheets", "words"),
    [
        (with_sections(["S3", "ZZ", "102"], ["S4", "102.0", "BU"], ["S5", "1020", "BU"]), "ones: '102' and '102.0'."),
        (with_sections(["7", "ZZ", "A"], ["7,0", "A", "BU"]), "sections look alike"),
        (with_sections(["S3", "ZZ", "1.5"], ["S4", "1.50", "BU"]), "'1.5' and '1.50'"),
        (with_sections(["#S3", "ZZ", "BU"]), "'#S3' in sections.csv!A4: marked like a comment"),
        (with_sections(["// S3", "ZZ", "BU"]), "'// S3' in sections.csv!A4"),
        (tables() | {"settings": [["setting", "value"], ["# days_per_year", 9]]}, "in settings.csv!A2: marked"),
        (tables(sections_A2="#1", sections_A3="#2"), None),
        (with_cell("spreads", "percent", 0.2), "spreads.csv!D2 (percent): 0.2 is read as 0.2%. If 20% is meant"),
        (with_cell("spreads", "percent", "0.2%"), None),
        (with_cell("events", "factor", 50), "events.csv!D2 (factor): 50 is read as 50 times. If 50% is meant"),
        (with_cell("events", "factor", "50%"), None),
        (with_cell("scenarios", "factor", 80), "80 is read as 80 times"),
        (with_cell("scenarios", "factor", 3), None),
        (with_sections(["S3", "A", "B"]), None),
        (
            tables(sections_B3="IG"),
            "in 2 pieces, and no sections join the ends of P1, P2. For P1, the smaller piece is IQ, ZZ.",
        ),
    ],
)
def test_what_is_probably_not_meant(tmp_path, sheets, words):
    warnings = read_workbook(csvs(tmp_path, sheets)).source.warnings
    assert [words in warning for warning in warnings] == [True] * bool(words)


def test_a_closed_section_is_meant(tmp_path):
    closed = replace(CLEAN, sections=[replace(section, closed=True) for section in CLEAN.sections.values()])
    (tmp_path / "closed.xlsx").write_bytes(workbook_bytes(closed))
    assert read_workbook(tmp_path / "closed.xlsx").source.warnings == ()


def test_a_result_given_as_input(command, tmp_path):
    command("solve", xlsx(tmp_path, tables(), name="mine.xlsx"), "--out", "out")
    hint = "it is a result that wagonflow wrote. Give the workbook that it came from, 'mine.xlsx'.\n"
    assert command("solve", "out/plan.xlsx", code=2).err.endswith(hint)
