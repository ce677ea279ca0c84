"""Each file format gives the same problem, and none hides an error as a blank."""

import hashlib
import subprocess
import sys
import zipfile
from datetime import date, timedelta

import pandas as pd
import pytest
import xlsxwriter
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont

from wagonflow.workbook import read_workbook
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

SECTIONS = "xl/worksheets/sheet1.xml"
E2 = '<c r="E2" t="n"><v>400</v></c>'


@every_format
def test_clean_tables(tmp_path, save):
    assert read_workbook(save(tmp_path, tables())) == CLEAN


@pytest.mark.parametrize("name", ["plan.xlsm", "PLAN.XLSX", "plan.xls", "plan"])
def test_the_bytes_decide_the_format_and_stay_as_they_were(tmp_path, name):
    path = xlsx(tmp_path, tables(), name=name)
    before = path.read_bytes()
    problem = read_workbook(str(path))
    assert (problem, problem.source.name) == (CLEAN, name)
    assert problem.source.sha256 == hashlib.sha256(before).hexdigest()
    assert path.read_bytes() == before


@pytest.mark.parametrize(("engine", "name"), [("odf", "plan.ods"), ("xlsxwriter", "plan.xlsx")])
def test_files_from_other_programs(tmp_path, engine, name):
    with pd.ExcelWriter(tmp_path / name, engine=engine) as book:
        for title, (headers, *rows) in tables().items():
            pd.DataFrame(rows, columns=headers).to_excel(book, sheet_name=title)
    assert read_workbook(tmp_path / name) == CLEAN


@every_format
@pytest.mark.parametrize("cell", ["#DIV/0!", Formula(), date(2024, 3, 1), True, -1, "n/a", "-", "nan", "-inf"])
def test_a_bad_limit_is_never_no_limit(tmp_path, save, cell):
    message = refusal(save(tmp_path, tables(sections_E3=cell)))
    assert "1 problem" in message
    assert "!E3 (capacity_t)" in message


@every_format
def test_durations_are_days(tmp_path, save):
    sheets = tables(sections_F3=timedelta(hours=36), demands_H2=timedelta(days=3))
    assert read_workbook(save(tmp_path, sheets)) == CLEAN


@every_workbook_format
def test_merged_cells_fill_their_range_and_no_more(tmp_path, save):
    sheets = tables(demands_B3=None, demands_I3=None, sections_E3=None, wagons_B3=None)
    problem = read_workbook(save(tmp_path, sheets, {"demands": ["B2:B3", "I2:I3"], "sections": ["E2:E3"]}))
    assert problem.demands == CLEAN.demands
    assert problem.sections["S2"].capacity_t == 400
    assert problem.wagons["HS"].fleet is None


@pytest.mark.parametrize(
    ("xml", "limit"),
    [
        ('<c r="E2"><f>2*200</f><v>400</v></c>', 400),
        ('<c r="E2"><f t="shared" si="0"/><v>400</v></c>', 400),
        ('<c r="E2" t="str"><f>A1</f><v>400</v></c>', 400),
        ('<c r="E2" t="str"><f>IF(A1,"",1)</f><v></v></c>', None),
        ("<c>\n  <v>4E+2</v>\n</c>", 400),
        ('<x:c xmlns:x="urn:x" r="E2"><x:v>400</x:v></x:c>', 400),
        ('<c r="E2" t="inlineStr"><is><t>400</t><rPh><t>9</t></rPh></is></c>', 400),
        ('<c r="E2" t="inlineStr"><is><t>400_x000D_</t></is></c>', 400),
    ],
)
def test_ways_to_write_a_cell(tmp_path, xml, limit):
    path = rewrite(xlsx(tmp_path, tables()), SECTIONS, E2, xml)
    assert read_workbook(path).sections["S1"].capacity_t == limit


@pytest.mark.parametrize("xml", ['<c r="E2" t="str"><f>A1</f></c>', '<c r="E2" t="e"/>', '<c r="E2" t="e"><v/></c>'])
def test_cells_that_lack_their_value(tmp_path, xml):
    assert "sections!E2" in refusal(rewrite(xlsx(tmp_path, tables()), SECTIONS, E2, xml))


def test_a_placeholder_zero_is_not_a_result_until_excel_saves_it(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "plan.xlsx") as book:
        for title, rows in tables(sections_E2="=2*200").items():
            sheet = book.add_worksheet(title)
            for r, row in enumerate(rows):
                sheet.write_row(r, 0, row)
    assert "sections!E2 (capacity_t): this formula has no saved value" in refusal(tmp_path / "plan.xlsx")
    saved = rewrite(tmp_path / "plan.xlsx", "xl/workbook.xml", ' fullCalcOnLoad="1"', "")
    assert read_workbook(saved).sections["S1"].capacity_t == 0


@pytest.mark.parametrize("code", ["[h]:mm", "h:mm", 'd "d" hh:mm', '0.0 "days"', "[Red]0.0", "[$R$-416] 0.00"])
def test_number_formats_keep_the_days(tmp_path, code):
    path = xlsx(tmp_path, tables(), edit=lambda book: setattr(book["sections"]["F3"], "number_format", code))
    assert read_workbook(path) == CLEAN


@pytest.mark.parametrize("code", ["d-mmm", "dd/mm hh:mm", "mm-dd-yy"])
def test_a_date_is_not_a_number_of_days(tmp_path, code):
    sheets = tables(sections_F3=45413)
    path = xlsx(tmp_path, sheets, edit=lambda book: setattr(book["sections"]["F3"], "number_format", code))
    assert "the date 2024-05-01 is not a number" in refusal(path)


def test_codes_are_read_as_they_are_shown(tmp_path):
    def edit(book):
        book["sections"]["B2"].number_format = "000"
        book["sections"]["C2"] = CellRichText("I", TextBlock(InlineFont(b=True), "Q"))

    problem = read_workbook(xlsx(tmp_path, tables(sections_B2=7, demands_C2="007"), edit=edit))
    assert list(problem.stations) == ["007", "IQ", "BU"]


def test_escaped_characters(tmp_path):
    problem = read_workbook(xlsx(tmp_path, tables(demands_B2="_xD83D__xDE82_ _xD83D_")))
    assert problem.demands["P1"].product == "🚂 \ufffd"


def test_an_empty_result_is_a_blank_only_if_a_spreadsheet_program_saved_it(tmp_path):
    path = ods(tmp_path, tables(sections_E2=Formula("IF(A1,1,)")))
    assert "no saved value" in refusal(path)
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("meta.xml", '<m:generator xmlns:m="urn:m">LibreOffice/7.4</m:generator>')
    assert read_workbook(path).sections["S1"].capacity_t is None


def test_true_saved_as_a_formatted_number_is_no_limit_of_one(tmp_path):
    def edit(book):
        book["sections"]["E2"].number_format = '"TRUE";"TRUE";"FALSE"'

    assert "sections!E2 (capacity_t)" in refusal(xlsx(tmp_path, tables(sections_E2=1), edit=edit))


def test_ods_comments_and_repeated_cells(tmp_path):
    path = ods(tmp_path, tables(sections_E2=136))
    cell = '<table:table-cell office:value-type="float" office:value="136"><text:p>136</text:p></table:table-cell>'
    rewrite(path, "content.xml", cell * 2, cell.replace(" ", ' table:number-columns-repeated="2" ', 1))
    comment = "<office:annotation><text:p>check this</text:p></office:annotation>"
    rewrite(path, "content.xml", "<text:p>ZZ", f"{comment}<text:p>Z<text:s/>Z")
    section = read_workbook(path).sections["S1"]
    assert (section.from_station, section.km, section.capacity_t, section.empty_days) == ("Z Z", 136, 136, 1)


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_csv_dialects(tmp_path, delimiter, encoding):
    sheets = tables(demands_B2='Açúcar; "cru", a granel', sections_D3="150,5")
    sheets["sections"].insert(0, ["Plan, second quarter; draft"])
    sheets["prices"] = [["name", "price"], ["a", "1,5"], ["b", "2,5"]]
    problem = read_workbook(csvs(tmp_path, sheets, delimiter, encoding))
    assert problem.sections == CLEAN.sections
    assert problem.demands["P1"].product == 'Açúcar; "cru", a granel'
    assert [row["price"] for row in problem.extra_sheets["prices"]] == [1.5, 2.5]
    assert any("Windows-1252" in line for line in problem.source.warnings) == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"wagon_type,fleet,tare_t\nTC,70,25,5\nHS,30,25", "row 2: the line has 4 fields"),
        (b"wagon_type,fleet,tare_t,notes\nTC,70,25,5,\nHS,30,25,", "row 2: the line has 5 fields"),
        (b"wagon_type,tare_t,fleet\nTC,25,70\nHS,25", "row 3: the line has 2 fields"),
        (b'wagon_type,fleet,tare_t\nTC,"70,25\nHS,30,25', "row 2 of wagons.csv is not valid CSV"),
        (b"wagon_type,fleet,tare_t\nTC,70,25\nH\0S,30,25", "line 3 has a zero byte"),
        (b"wagon_type,fleet,tare_t\n\xc3\xa9,70,25\n\xe9,30,25", "line 3 has a byte"),
        (b"wagon_type;fleet;tare_t\nTC;#N/D;25", "the error #N/D"),
        (b"", "wagons.csv: the sheet is empty"),
    ],
)
def test_broken_csv(tmp_path, content, words):
    folder = csvs(tmp_path, tables())
    (folder / "wagons.csv").write_bytes(content)
    assert words in refusal(folder)


def test_csv_files_named_as_a_spreadsheet_program_exports_them(tmp_path):
    sheets = {f"plan 2 - {title}": rows for title, rows in tables().items()}
    assert read_workbook(csvs(tmp_path, sheets)) == CLEAN
    sheets["plan 2 - wagons"][1][1] = -1
    assert "plan 2 - wagons.csv!B2" in refusal(csvs(tmp_path, sheets))


def test_a_code_that_an_export_wrapped_to_keep_its_zeros(tmp_path):
    problem = read_workbook(csvs(tmp_path, tables(sections_B2='="007"', demands_C2="007")))
    assert list(problem.stations) == ["007", "IQ", "BU"]


def test_a_declared_delimiter_and_other_files_in_the_folder(tmp_path):
    folder = csvs(tmp_path, tables())
    before = read_workbook(folder).source.sha256
    (folder / "wagons.csv").write_text("sep=;\nwagon_type;fleet;tare_t\nTC;70;25\nHS;30;25\n")
    for name in ("._wagons.csv", "readme.txt", "plan.json"):
        (folder / name).write_bytes(b"\0\1")
    assert read_workbook(folder) == CLEAN
    assert read_workbook(folder).source.sha256 != before


def test_reading_imports_no_heavy_library(tmp_path):
    script = "import sys, wagonflow.workbook as w; w.read_workbook(sys.argv[1]); print(*sys.modules)"
    command = [sys.executable, "-c", script, xlsx(tmp_path, tables())]
    modules = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert not {"pandas", "pyomo", "scipy", "numpy", "openpyxl"} & set(modules)


@pytest.mark.parametrize("inside", ["<v>400</v><is><t>400</t></is>", "<is><t>400</t></is><v>400</v>", "<v>400</v>"])
def test_an_inline_string_that_also_has_a_value(tmp_path, inside):
    path = rewrite(xlsx(tmp_path, tables()), SECTIONS, E2, f'<c r="E2" t="inlineStr">{inside}</c>')
    assert read_workbook(path) == CLEAN


def test_a_zero_is_real_when_a_spreadsheet_program_saved_it_without_recalculating(tmp_path):
    path = rewrite(xlsx(tmp_path, tables()), SECTIONS, E2, '<c r="E2"><f>0*4</f><v>0</v></c>')
    rewrite(path, "xl/workbook.xml", 'fullCalcOnLoad="1"', 'calcOnSave="0"')
    assert "sections!E2" in refusal(path)  # as XlsxWriter saves it, in manual mode
    assert read_workbook(rewrite(path, "xl/workbook.xml", "124519", "191029")).sections["S1"].capacity_t == 0


@pytest.mark.parametrize("link", ["", ' r:id=""', ' r:id="rId99"'])
def test_a_sheet_that_is_listed_and_not_there(tmp_path, link):
    entry = f'<sheet name="Module1" sheetId="9"{link}/></sheets>'
    path = rewrite(xlsx(tmp_path, tables()), "xl/workbook.xml", "</sheets>", entry)
    assert read_workbook(path) == CLEAN
    assert "settings is listed, and is not there" in refusal(rewrite(path, "xl/workbook.xml", "Module1", "settings"))


@pytest.mark.parametrize("length", [40_000, 3_000_000])
def test_endless_text(tmp_path, length):
    sheets = tables(demands_B2="long")
    for save, part in ((xlsx, "xl/worksheets/sheet2.xml"), (ods, "content.xml")):
        path = rewrite(save(tmp_path, sheets), part, ">long<", f">{'x' * length}<")
        assert "demands!B2 is longer than the 32,767 characters" in refusal(path)
    message = refusal(csvs(tmp_path, tables(demands_B2="x" * length)))
    assert ("demands.csv!B2" if length < 1e6 else "line 2 of demands.csv") in message
    assert len(message) < 400


def test_a_long_field_in_an_own_column_of_a_csv_file_is_kept(tmp_path):
    problem = read_workbook(csvs(tmp_path, tables(sections_G1="geometry", sections_G2="x" * 40_000)))
    assert len(problem.sections["S1"].extra["geometry"]) == 40_000
