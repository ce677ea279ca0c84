"""Names, headers and rows as people type them."""

import unicodedata
from dataclasses import replace

import pytest
import xlwt
from openpyxl.styles import Font

from wagonflow.workbook import describe, read_workbook
from wagonflow.workbook.reader.oddities import oddities
from workbook.books import (
    CLEAN,
    Formula,
    csvs,
    every_format,
    every_workbook_format,
    ods,
    refusal,
    rewrite,
    tables,
    xlsx,
)

PORTUGUESE = {
    "sections": "TRECHOS|Trecho|estação de origem|estação de destino|distância (km)|capacidade máxima (t)"
    "|tempo-vazio (dia)",
    "demands": "Produtos|id|Produto|origem|destino|cadência (t)|custo por dia|capacidade (t)|tempo (dia)"
    "|tipos de vagão",
    "wagons": "Frota|Tipo|máximo (un.)|tara (t)",
}
SPELLINGS = [
    str,
    str.upper,
    lambda name: unicodedata.normalize("NFD", name),
    lambda name: unicodedata.normalize("NFD", name).encode("ascii", "ignore").decode(),
    lambda name: f" {name.replace(' ', chr(160))} ",
]


@pytest.mark.parametrize("spell", SPELLINGS)
def test_the_thesis_names(tmp_path, spell):
    sheets = {}
    for name, rows in reversed(tables().items()):
        title, *headers = map(spell, PORTUGUESE[name].split("|"))
        sheets[title] = [row[::-1] for row in [headers, *rows[1:]]]
    assert read_workbook(xlsx(tmp_path, sheets)) == CLEAN


@pytest.mark.parametrize("header", ["Tonnes\nper day", "tonnes/day", "tonnes_per_day [t/day]", "Cadência t/dia"])
def test_units_and_line_breaks_in_a_header(tmp_path, header):
    assert read_workbook(xlsx(tmp_path, tables(demands_E1=header))) == CLEAN


def test_another_unit_beside_the_right_one_is_an_extra(tmp_path):
    section = read_workbook(xlsx(tmp_path, tables(sections_G1="distance (miles)", sections_G2=85))).sections["S1"]
    assert (section.km, section.extra["distance"]) == (136, 85)


@every_format
def test_title_margin_blank_rows_notes_and_totals(tmp_path, save):
    sheets = tables()
    for name, (headers, first, second) in sheets.items():
        total = ["Total", *[None] * (len(headers) - 2), Formula()]
        rows = [["Plan"], [], headers, first, [" "], headers, second, total, ["Source: the depot"]]
        sheets[name] = [[None, *row] for row in rows]
    problem = read_workbook(save(tmp_path, sheets))
    assert problem == CLEAN
    assert [line.split(", ", 1)[1] for line in problem.source.warnings[:3]] == [
        "row 6: skipped, as the header again.",
        "row 8: skipped, as a total.",
        "row 9: skipped, as a note, or too little for a record.",
    ]


@pytest.mark.parametrize(
    "cells",
    [
        {"demands_B4": "Total geral", "demands_E4": 700},
        {"demands_E4": 700, "demands_G4": 100},
        {"wagons_A4": "TOTAL:", "wagons_B4": 100, "wagons_C4": 50},
        {"demands_A4": "P3"},
        {"demands_A4": "Subtotal", "demands_B4": "GAS", "demands_E4": Formula()},
        {"demands_A4": "Total", "demands_B4": "GAS", "demands_E4": 700, "demands_I4": "TC"},
        {"demands_B4": "Soma", "demands_C4": "BU", "demands_E4": "200,0"},
        {"demands_A4": "Total", "demands_B4": "-", "demands_C4": "-", "demands_D4": "-", "demands_E4": 700},
        {"demands_B4": "GAS Total", "demands_E4": 700},
    ],
)
def test_rows_that_are_no_records(tmp_path, cells):
    problem = read_workbook(xlsx(tmp_path, tables(**cells)))
    assert problem == CLEAN
    assert "row 4: skipped" in problem.source.warnings[0]


def test_records_that_look_like_totals(tmp_path):
    sheets = tables(demands_B2="Total", sections_A2="Total", wagons_D1="owner", wagons_D2="Total")
    problem = read_workbook(xlsx(tmp_path, sheets))
    assert (len(problem.demands), len(problem.sections), len(problem.wagons)) == (2, 2, 2)


def test_a_code_in_use_is_a_record_whatever_it_looks_like(tmp_path):
    sheets = tables(wagons_A2="Total", demands_I2="total", demands_I3="Total")
    assert list(read_workbook(xlsx(tmp_path, sheets)).wagons) == ["Total", "HS"]
    assert "wagons!C2 (tare_t): this is blank" in refusal(xlsx(tmp_path, tables(wagons_B2=None, wagons_C2=None)))


def test_an_alternative_whose_two_codes_are_the_same_number(tmp_path):
    sheets = tables(demands_A2=1, wagons_A3=1) | {"alternatives": [["demand", "wagon_type"], [1, 1]]}
    assert len(read_workbook(xlsx(tmp_path, sheets)).alternatives) == 1


def test_an_optional_table_under_another_name_is_pointed_out(tmp_path):
    sheets = tables() | {"Plan3": [["demand", "wagon_type"], ["P1", "HS"]]}
    assert read_workbook(xlsx(tmp_path, sheets)).source.warnings == (
        "The sheet Plan3 is not used. If it is alternatives, rename it.",
    )


def test_half_a_record_is_refused(tmp_path):
    message = refusal(xlsx(tmp_path, tables(demands_B4="Total", demands_C4="ZZ", demands_E4=9)))
    assert "demands!D4 (destination): this is blank" in message


def test_merged_titles_and_headers(tmp_path):
    sheets = tables()
    sheets["wagons"] = [
        ["Fleet"],
        ["wagon_type", "Figures"],
        [None, "fleet", "tare_t"],
        ["Tank cars"],
        *sheets["wagons"][1:],
    ]
    merges = {"wagons": ["A1:C1", "A2:A3", "B2:C2", "C3:D3", "A4:C4", "C5:D5"]}
    assert read_workbook(xlsx(tmp_path, sheets, merges)) == CLEAN


@every_format
def test_codes_stay_text_and_match_in_any_case(tmp_path, save):
    sheets = tables(sections_B2="NA", sections_C2="007", sections_B3=" 007", sections_C3=101)
    sheets["sections"].append(["S3", "São Paulo", "NULL", 1, 1, 1])
    sheets["demands"][1][2:4] = ["na\xa0", "101"]
    sheets["demands"][2][2:4] = ["SA\u0303O  PAULO", "null"]
    sheets["demands"][2][8] = "t c"
    problem = read_workbook(save(tmp_path, sheets))
    assert list(problem.stations) == ["NA", "007", "101", "São Paulo", "NULL"]
    trips = [(d.origin, d.destination, d.wagon_type) for d in problem.demands.values()]
    assert trips == [("NA", "101", "TC"), ("São Paulo", "NULL", "TC")]


@pytest.mark.parametrize("text", ["=1+1", "<b>R&D</b>", "a  b\nc", "👩\u200d🔧"])
def test_text_stays_as_typed(tmp_path, text):
    assert read_workbook(csvs(tmp_path, tables(demands_B2=text))).demands["P1"].product == text


def test_missing_ids_go_by_position_and_avoid_those_given(tmp_path):
    sheets = tables(demands_A2=None, demands_A3="p1")
    sheets["sections"] = [row[1:] for row in sheets["sections"]]
    problem = read_workbook(xlsx(tmp_path, sheets))
    assert (list(problem.sections), list(problem.demands)) == (["S1", "S2"], ["P2", "p1"])


@pytest.mark.parametrize(
    ("sheets", "words"),
    [
        (tables(sections_G1="clsed"), "'clsed' in sections!G1 is not used. If it is closed"),
        (tables(sections_H2="x"), "sections!H2: skipped, as the column has no header"),
        (tables() | {"setings": [["setting", "value"]]}, "setings is not used. If it is settings"),
        (tables() | {"May": tables()["demands"]}, "May has the headers of demands, and is not used"),
        (tables() | {"sections": [*tables()["sections"], ["R", "IQ", "ZZ", 136, 400, 1]]}, "directions: S1 and R."),
        (tables() | {"bans": [["section", "wagn_type", "product"], ["S1", "HS", "GAS"]]}, "If it is wagon_type"),
        (tables() | {"events": [["first_day", "until"]]}, "events is taken as your own"),
        (tables() | {"sections": [*tables()["sections"], ["S3", "ÍQ", "ZZ", 1, 1, 1]]}, "'IQ' and 'ÍQ'"),
        (tables() | {"stations": [["code"], ["ZZ"], ["IQ"]]}, "not in the stations sheet: BU"),
        (tables() | {"settings": [["setting", "value"], ["objective", "profit"]]}, "no demand has a tariff"),
    ],
)
def test_warnings(tmp_path, sheets, words):
    [warning] = read_workbook(xlsx(tmp_path, sheets)).source.warnings
    assert words in warning


def test_hidden_rows_are_read_with_a_warning(tmp_path):
    path = xlsx(tmp_path, tables(), edit=lambda book: book["demands"].row_dimensions.group(3, hidden=True))
    problem = read_workbook(path)
    assert (problem, problem.source.warnings) == (CLEAN, ("demands, row 3: hidden, and read all the same.",))


def test_a_sheet_with_an_alias_for_a_name_may_be_the_users_own(tmp_path):
    problem = read_workbook(xlsx(tmp_path, {"Frota": [["owner"], ["us"]]} | tables()))
    assert (problem.wagons, problem.extra_sheets["frota"][0]["owner"]) == (CLEAN.wagons, "us")


def test_describe(tmp_path):
    text = describe(read_workbook(xlsx(tmp_path, tables(wagons_B1="Máximo", wagons_B3=None, wagons_A4="Total"))))
    for words in (
        "plan.xlsx is valid: 3 stations, 2 sections (4 arcs), 2 demands, 2 wagon types.",
        "B1 'Máximo' -> fleet",
        "wagons.fleet is blank in 1 of 2 rows, so it is no limit.",
        "wagons.empty_cost_per_km is not given, so it is 0.01.",
        "not given, so sections.one_way is no; sections.closed is no; demands.min_tonnes_per_day is 0; "
        "objective is cost; empties_use_traction is no.",
        "unmet_penalty_per_t is not set, so it is 10:",
        "Warnings:\n  wagons, row 4: skipped",
    ):
        assert words in text


def test_two_one_way_sections_are_one_line():
    there = replace(CLEAN.sections["S1"], one_way=True)
    back = replace(there, id="back", from_station="IQ", to_station="ZZ")
    assert not list(oddities(replace(CLEAN, sections=[there, back, CLEAN.sections["S2"]]), 0))


def assert_warns_of_looks(path):
    problem = read_workbook(path)
    assert problem == CLEAN
    assert [line.split(", and read")[0] for line in problem.source.warnings] == [
        "sections!D1 (km): the column is hidden",
        "demands, row 3: struck through",
        "The sheet wagons is hidden",
    ]


def test_hidden_and_struck_cells_in_xlsx(tmp_path):
    def edit(book):
        book["wagons"].sheet_state = "hidden"
        book["demands"]["E3"].font = Font(strike=True)
        book["demands"]["E2"].font = Font(strike=False, bold=True)
        book["sections"].column_dimensions["D"].hidden = book["sections"].column_dimensions["H"].hidden = True

    assert_warns_of_looks(xlsx(tmp_path, tables(), edit=edit))


def test_hidden_and_struck_cells_in_xls(tmp_path):
    book = xlwt.Workbook()
    for title, rows in tables().items():
        sheet = book.add_sheet(title)
        for r, row in enumerate(rows):
            for c, value in enumerate(row):
                sheet.write(r, c, value, xlwt.easyxf(f"font: struck_out {int(row[0] == 'P2')}"))
        sheet.visibility, sheet.col(3).hidden = int(title == "wagons"), title == "sections"
    book.save(tmp_path / "plan.xls")
    assert_warns_of_looks(tmp_path / "plan.xls")


def test_hidden_and_struck_cells_in_ods(tmp_path):
    path = ods(tmp_path, tables())
    styles = (
        '<style:style style:name="t"><style:table-properties table:display="false"/></style:style>'
        '<style:style style:name="a"><style:text-properties style:text-line-through-style="solid"/></style:style>'
        '<style:style style:name="b" style:parent-style-name="a"/>'
    )
    columns = '<table:table-column table:number-columns-repeated="3"/><table:table-column table:visibility="collapse"/>'
    start = '<table:table table:name="sections">'
    rewrite(path, "content.xml", start, styles + start + columns)
    rewrite(path, "content.xml", '"wagons"', '"wagons" table:style-name="t"')
    assert_warns_of_looks(rewrite(path, "content.xml", 'value="200"', 'value="200" table:style-name="b"'))


@every_workbook_format
def test_a_quantity_merged_over_rows_is_pointed_out_and_a_rate_is_not(tmp_path, save):
    problem = read_workbook(save(tmp_path, tables(), {"demands": ["E2:E3", "G2:G3"]}))
    [warning] = problem.source.warnings
    assert warning.startswith("demands!E2 (tonnes_per_day): merged over several rows")
    assert problem.demands["P2"].tonnes_per_day == 500


def test_a_dash_is_a_blank_only_in_an_optional_column(tmp_path):
    cells = {"sections_G1": "closed", "sections_G2": "–", "wagons_D1": "empty cost", "wagons_D2": "-"}
    assert read_workbook(xlsx(tmp_path, tables(**cells, demands_A2="-", demands_A3="-"))) == CLEAN
    assert "sections!E3 (capacity_t): '-' is not a number" in refusal(xlsx(tmp_path, tables(sections_E3="-")))


def test_a_station_may_be_given_by_its_name(tmp_path):
    stations = {"stations": [["code", "name"], ["ZZ", "Paulínia"], ["IQ", "Itirapina"], ["BU", "Bauru"]]}
    named = tables(demands_C2="PAULINIA", sections_B3="Itirapina") | stations
    problem = read_workbook(xlsx(tmp_path, named))
    assert (problem.sections, problem.demands) == (CLEAN.sections, CLEAN.demands)
    stations["stations"][3][1] = "Paulínia"
    assert "C2 (origin): 'PAULINIA' is the name of ZZ, BU" in refusal(xlsx(tmp_path, named))


def test_names_that_serve_as_codes_throughout_stay_the_codes(tmp_path):
    problem = read_workbook(xlsx(tmp_path, tables() | {"stations": [["code", "name"], [1, "ZZ"], [2, "IQ"]]}))
    assert problem.sections == CLEAN.sections
