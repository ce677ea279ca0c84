"""Small tables to spoil, and ways to save them in each format."""

import csv
import io
import zipfile
from dataclasses import dataclass
from datetime import date, timedelta
from xml.sax.saxutils import escape, quoteattr

import openpyxl
import pandas as pd
import pytest
import xlwt
from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

from wagonflow.errors import InputError
from wagonflow.problem import Demand, Problem, Section, WagonType
from wagonflow.workbook import from_dataframes, read_workbook

DEMAND_HEADERS = "id product origin destination tonnes_per_day cost_per_t payload_t loaded_days wagon_type"


def tables(**cells):
    """The clean tables, with cells such as `sections_E2=5` changed."""
    sheets = {
        "sections": [
            ["id", "from", "to", "km", "capacity_t", "empty_days"],
            ["S1", "ZZ", "IQ", 136, 400, 1],
            ["S2", "IQ", "BU", 150.5, 300, 1.5],
        ],
        "demands": [
            DEMAND_HEADERS.split(),
            ["P1", "GAS", "ZZ", "BU", 500, 4, 50, 3, "TC"],
            ["P2", "GAS", "BU", "IQ", 200, 3, 50, 2, "TC"],
        ],
        "wagons": [["wagon_type", "fleet", "tare_t"], ["TC", 70, 25], ["HS", 30, 25]],
    }
    for name, value in cells.items():
        sheet, cell = name.split("_")
        row, column = coordinate_to_tuple(cell)
        rows = sheets[sheet]
        rows += [[] for _ in range(row - len(rows))]
        rows[row - 1] += [None] * (column - len(rows[row - 1]))
        rows[row - 1][column - 1] = value
    return sheets


def _demand(*values):
    return Demand(**dict(zip(DEMAND_HEADERS.split(), values, strict=True)))


CLEAN = Problem(
    sections=[
        Section(id="S1", from_station="ZZ", to_station="IQ", km=136, capacity_t=400, empty_days=1),
        Section(id="S2", from_station="IQ", to_station="BU", km=150.5, capacity_t=300, empty_days=1.5),
    ],
    demands=[_demand(*row) for row in tables()["demands"][1:]],
    wagons=[WagonType(wagon_type="TC", fleet=70, tare_t=25), WagonType(wagon_type="HS", fleet=30, tare_t=25)],
)


@dataclass
class Formula:
    """A formula that was never calculated."""

    text: str = "2*200"


def _cells(rows):
    return ((r, c, value) for r, row in enumerate(rows) for c, value in enumerate(row) if value is not None)


def xlsx(folder, sheets, merges=None, edit=None, name="plan.xlsx"):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for r, c, value in _cells(rows):
            sheet.cell(r + 1, c + 1, f"={value.text}" if isinstance(value, Formula) else value)
        for cells in (merges or {}).get(title, ()):
            sheet.merge_cells(cells)
    if edit:
        edit(book)
    book.save(folder / name)
    return folder / name


def xls(folder, sheets, merges=None):
    book = xlwt.Workbook()
    for title, rows in sheets.items():
        sheet = book.add_sheet(title, cell_overwrite_ok=True)
        for cells in (merges or {}).get(title, ()):
            left, top, right, bottom = (n - 1 for n in range_boundaries(cells))
            sheet.merge(top, bottom, left, right)
        for r, c, value in _cells(rows):
            if value == "#DIV/0!":
                sheet.row(r).set_cell_error(c, value)
            elif isinstance(value, timedelta):
                sheet.write(r, c, value / timedelta(days=1), xlwt.easyxf(num_format_str="[h]:mm"))
            elif isinstance(value, date):
                sheet.write(r, c, value, xlwt.easyxf(num_format_str="dd/mm/yyyy"))
            else:
                sheet.write(r, c, xlwt.Formula(value.text) if isinstance(value, Formula) else value)
    book.save(folder / "plan.xls")
    return folder / "plan.xls"


def _ods_cell(value, span):
    kind, text = 'office:value-type="string"', escape(str(value))
    if value is None:
        return "<table:table-cell/>"
    if isinstance(value, Formula):
        kind, text = f'table:formula="of:={value.text}"', ""
    elif value == "#DIV/0!":
        kind += ' table:formula="of:=1/0" office:string-value="" calcext:value-type="error"'
    elif isinstance(value, bool):
        kind = f'office:value-type="boolean" office:boolean-value="{text.lower()}"'
    elif isinstance(value, int | float):
        kind = f'office:value-type="float" office:value="{value}"'
    elif isinstance(value, timedelta):
        kind = f'office:value-type="time" office:time-value="PT{value // timedelta(hours=1)}H00M00S"'
    elif isinstance(value, date):
        kind = f'office:value-type="date" office:date-value="{value}"'
    return f"<table:table-cell {kind}{span}><text:p>{text}</text:p></table:table-cell>"


def ods(folder, sheets, merges=None):
    """As LibreOffice writes it, with blanks repeated to the sheet's far corner."""
    padding = '<table:table-cell table:number-columns-repeated="16000"/></table:table-row>'
    body = ""
    for title, rows in sheets.items():
        spans = {
            (top, left): f' table:number-rows-spanned="{bottom - top + 1}"'
            f' table:number-columns-spanned="{right - left + 1}"'
            for left, top, right, bottom in map(range_boundaries, (merges or {}).get(title, ()))
        }
        body += f"<table:table table:name={quoteattr(title)}>"
        for r, row in enumerate(rows, 1):
            cells = (_ods_cell(value, spans.get((r, c), "")) for c, value in enumerate(row, 1))
            body += f"<table:table-row>{''.join(cells)}{padding}"
        body += f'<table:table-row table:number-rows-repeated="1048000">{padding}</table:table>'
    prefixes = " ".join(f'xmlns:{p}="urn:{p}"' for p in ("office", "table", "text", "calcext", "style", "number"))
    with zipfile.ZipFile(folder / "plan.ods", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("content.xml", f"<office:document-content {prefixes}>{body}</office:document-content>")
    return folder / "plan.ods"


def csvs(folder, sheets, delimiter=",", encoding="utf-8"):
    (folder / "plan").mkdir(exist_ok=True)
    for title, rows in sheets.items():
        text, width = io.StringIO(), max(map(len, rows), default=0)
        for row in rows:
            cells = [f"={value.text}" if isinstance(value, Formula) else value for value in row]
            csv.writer(text, delimiter=delimiter).writerow(cells + [None] * (width - len(row)))
        (folder / "plan" / f"{title}.csv").write_bytes(text.getvalue().encode(encoding))
    return folder / "plan"


def frames(sheets):
    """The problem that the tables give as DataFrames."""
    records = {name: [dict(zip(rows[0], row, strict=False)) for row in rows[1:]] for name, rows in sheets.items()}
    return from_dataframes(**{name: pd.DataFrame(records[name], columns=rows[0]) for name, rows in sheets.items()})


def rewrite(path, part, old, new):
    """Replace some text in one part of a zipped workbook."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert old.encode() in parts[part]
    parts[part] = parts[part].replace(old.encode(), new.encode())
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return path


def refusal(path):
    """The message with which a file is refused."""
    with pytest.raises(InputError) as caught:
        read_workbook(path)
    return str(caught.value)


every_format = pytest.mark.parametrize("save", [xlsx, xls, ods, csvs])
every_workbook_format = pytest.mark.parametrize("save", [xlsx, xls, ods])
