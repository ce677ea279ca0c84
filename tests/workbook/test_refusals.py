"""Bad input is an InputError that names every place, whatever the bytes."""

import random
import tracemalloc
import zipfile
from datetime import date

import pytest

from wagonflow.errors import InputError
from wagonflow.workbook import read_workbook
from wagonflow.workbook.reader import grid
from wagonflow.workbook.reader.formats import archive
from workbook.books import CLEAN, csvs, every_format, ods, refusal, rewrite, tables, xls, xlsx

SECTIONS = "xl/worksheets/sheet1.xml"


@every_format
def test_every_mistake_is_listed_at_once(tmp_path, save):
    sheets = tables(sections_D3=-150, sections_A3="s1", demands_C2="ZX", demands_G2=0, demands_I3="HSS")
    sheets["demands"][2][3] = "bu"
    sheets["settings"] = [["setting", "value"], ["objectiv", "cost"], ["empties_use_traction", "perhaps"]]
    heading, *lines = refusal(save(tmp_path, sheets)).splitlines()
    assert heading.endswith("has 8 problems:")
    for cell, words in {
        "!A3 (id)": "'s1' is there twice",
        "!D3 (km)": "-150 is negative",
        "!C2 (origin)": "Did you mean 'ZZ'?",
        "!G2 (payload_t)": "more than 0",
        "!D3 (destination)": "both 'BU'",
        "!I3 (wagon_type)": "Did you mean 'HS'?",
        "!A2:": "Did you mean 'objective'?",
        "!B3 (empties_use_traction)": "'perhaps'",
    }.items():
        assert any(cell in line and words in line for line in lines), cell


def without(name):
    return {title: rows for title, rows in tables().items() if title != name}


@pytest.mark.parametrize(
    ("sheets", "words"),
    [
        (without("wagons"), "There is no sheet named wagons (found: sections, demands)"),
        (without("sections") | {"sectons": tables()["sections"]}, "If sectons is meant"),
        (tables() | {"Frota": tables()["wagons"]}, "wagons, Frota: each of these is the table wagons"),
        (tables() | {"wagons": [["TC", 70, 25]]}, "wagons: no header was found"),
        (tables() | {"demands": tables()["demands"][:1]}, "demands: the table has no rows"),
        (tables(sections_E1="capcty"), "capacity_t is missing. If 'capcty' in sections!E1 is meant"),
        (tables(sections_B1=None), "the column from is missing"),
        (tables(wagons_A1=None), "the column wagon_type is missing"),
        (tables(wagons_D1="Frota"), "wagons!D1: 'Frota' is the column fleet again, after wagons!B1"),
        (tables(wagons_D1="#REF!"), "wagons!D1: the cell holds the error #REF!"),
        (tables(demands_E2=None), "demands!E2 (tonnes_per_day): this is blank"),
        (tables(demands_I3=None), "demands!I3 (wagon_type): this is blank"),
        (tables(demands_A2=date(2024, 1, 2)), "demands!A2 (id): the date 2024-01-02 is not text"),
        (tables(demands_J1="min_tonnes_per_day", demands_J3=201), "demands!J3"),
        (tables(demands_G2=1e-300), "settings (unmet_penalty_per_t)"),
        (
            tables() | {"settings": [["setting", "value"], ["objective", "cost"], ["Objetivo", "lucro"]]},
            "twice",
        ),
        (tables() | {"settings": [["setting"], ["objective"]]}, "the column value is missing"),
        (tables() | {"settings": [["setting", "value"], [None, 100]]}, "settings!A2: this is blank"),
        (tables() | {"alternatives": [["demand", "wagon_type"], ["P3", "HS"]]}, "alternatives!A2 (demand)"),
    ],
)
def test_one_mistake_is_one_message(tmp_path, sheets, words):
    message = refusal(xlsx(tmp_path, sheets))
    assert "has 1 problem:" in message
    assert words in message


def test_a_refusal_tells_of_the_skipped_row_that_explains_it(tmp_path):
    sheets = tables(demands_A4="P3") | {"alternatives": [["demand", "wagon_type"], ["P3", "HS"]]}
    message = refusal(xlsx(tmp_path, sheets))
    assert "'P3' is not a known demand" in message
    assert "Warning: demands, row 4: skipped" in message


def test_an_unknown_station_is_one_message_however_many_cells_name_it(tmp_path):
    sheets = tables()
    sheets["demands"] += [[f"Q{n}", "GAS", f"X{n % 27}", f"x{(n + 1) % 27}", 1, 1, 1, 1, "TC"] for n in range(270)]
    heading, *lines = refusal(csvs(tmp_path, sheets)).splitlines()
    assert (heading, len(lines)) == ("plan has 27 problems:", 27)
    assert lines[0].startswith("  demands.csv!C4 (origin) and 19 more cells: 'X0' is not a known station.")


def test_a_long_list_is_cut_short_and_keeps_each_kind(tmp_path):
    sheets = tables(wagons_C3=-1)
    sheets["demands"] += [[f"Q{n}", "GAS", f"X{n}", "ZZ", 1, 1, 1, 1, "TC"] for n in range(200)]
    lines = refusal(csvs(tmp_path, sheets)).splitlines()
    assert (lines[0], lines[-1]) == ("plan has 201 problems:", "  ... and 190 more.")
    assert "wagons.csv!C3" in lines[-2]


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("plan.xlsx", None, "no such file"),
        ("plan.xlsx", b"", "empty"),
        ("plan.xlsx", b"<html></html>", "not a workbook"),
        ("plan.xlsx", b"PK\x05\x06" + bytes(18), "not a workbook"),
        ("plan.xlsx", b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"), "password"),
        ("plan.csv", b"from,to", "Give the folder"),
        ("", None, "no CSV files"),
    ],
)
def test_files_that_are_no_workbooks(tmp_path, name, content, words):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    assert f"Cannot read {tmp_path / name}: " in refusal(tmp_path / name)
    assert words in refusal(tmp_path / name).partition(": ")[2]


def test_an_ods_file_with_a_password(tmp_path):
    path = ods(tmp_path, tables())
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("META-INF/manifest.xml", "<manifest><manifest:encryption-data/></manifest>")
    assert "protected by a password" in refusal(path)


@pytest.mark.parametrize("save", [xlsx, xls, ods])
def test_damaged_bytes_raise_nothing_but_input_errors(tmp_path, save):
    path = save(tmp_path, tables())
    content, chance, refused = path.read_bytes(), random.Random(1), 0
    path.write_bytes(content[: len(content) // 2])
    assert "damaged or cut short" in refusal(path)
    for _ in range(100):
        spoiled = bytearray(content)
        for at in chance.sample(range(len(content)), 4):
            spoiled[at] = chance.randrange(256)
        path.write_bytes(spoiled)
        try:
            read_workbook(path)
        except InputError:
            refused += 1
    assert refused > 10


def test_odd_cells_raise_nothing_but_input_errors(tmp_path):
    odd = [
        None,
        "",
        "Total",
        "#N/A",
        "1.401",
        "inf",
        "9" * 400,
        "x",
        "P1",
        "value",
        "settings",
        "km",
        "1:00",
        0,
    ]
    chance, outcomes = random.Random(2), set()
    for _ in range(200):
        sheets = tables() | {
            "settings": [["setting", "value"], ["objective", "cost"]],
            "stations": [["code", "name", "own"], ["ZZ", "Paulínia", 1]],
            "alternatives": [["demand", "wagon_type"], ["P1", "HS"]],
            "scenarios": [["scenario", "sheet", "column", "row", "value"], ["a", "sections", "km", "S1", 1]],
            "own": [["station", "limit"], ["ZZ", 1]],
        }
        for _ in range(chance.randint(1, 5)):
            row = chance.choice(chance.choice(list(sheets.values())))
            row[chance.randrange(len(row))] = chance.choice(odd)
        try:
            outcomes.add(bool(read_workbook(csvs(tmp_path, sheets)).demands))
        except InputError:
            outcomes.add(False)
    assert outcomes == {True, False}


def test_entities_are_not_expanded(tmp_path):
    path = rewrite(xlsx(tmp_path, tables()), SECTIONS, "<worksheet ", '<!DOCTYPE a [<!ENTITY b "c">]><worksheet ')
    assert "document type" in refusal(path)


@every_format
@pytest.mark.parametrize(("limit", "words"), [("MOST_ROWS", "8 filled rows"), ("MOST_CELLS", "8 filled cells")])
def test_each_format_obeys_the_limits(tmp_path, monkeypatch, save, limit, words):
    monkeypatch.setattr(grid, limit, 8)
    assert f"past the limit of {words}" in refusal(save(tmp_path, tables()))


def test_the_unpacked_size_is_limited(tmp_path, monkeypatch):
    monkeypatch.setattr(archive, "MOST_UNPACKED_MB", 1)
    path = rewrite(xlsx(tmp_path, tables()), SECTIONS, "<sheetData>", "<sheetData>" + " " * 1_000_000)
    assert "limit of 1 MB unpacked" in refusal(path)


def test_too_many_rows_are_refused_before_they_take_memory(tmp_path):
    rows = "<row><c><v>1</v></c></row>" * (grid.MOST_ROWS + 1000)
    path = rewrite(xlsx(tmp_path, tables()), SECTIONS, "</sheetData>", f"{rows}</sheetData>")
    tracemalloc.start()
    try:
        assert "250,000 filled rows" in refusal(path)
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


def test_a_sheet_formatted_to_its_last_row_loses_nothing(tmp_path):
    def blanks(start, stop):
        return "".join(f'<row r="{n}"><c r="E{n}" s="0"/></row>' for n in range(start, stop))

    late = '<row r="3">', '<row r="500000">'
    path = rewrite(xlsx(tmp_path, tables()), SECTIONS, late[0], blanks(3, 500_000) + late[1])
    ending = blanks(500_001, 1_048_577) + '</sheetData><mergeCells><mergeCell ref="H9:XFD1048576"/></mergeCells>'
    sheet = read_workbook(rewrite(path, SECTIONS, "</sheetData>", ending))
    assert sheet == CLEAN


def test_a_stray_cell_in_the_far_corner(tmp_path):
    path = xlsx(tmp_path, tables(), edit=lambda book: book["sections"].cell(1_048_576, 16_384, "x"))
    assert read_workbook(path) == CLEAN
