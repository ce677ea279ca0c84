"""An OpenDocument `.ods` file."""

import re
from datetime import datetime
from typing import Any

from wagonflow.workbook.reader.formats.archive import Archive, Attributes, local
from wagonflow.workbook.reader.grid import (
    EXCEL_EPOCH,
    NEVER_CALCULATED,
    Budget,
    Grid,
    Measure,
    Row,
    error_cell,
    text_cell,
)
from wagonflow.workbook.reader.units import is_unit
from wagonflow.workbook.reader.values import duration

_CELLS = ("table-cell", "covered-table-cell")
_SPACES = {"s": " ", "tab": "\t", "line-break": "\n", "p": "\n"}
_TRUTHS = ("TRUE", "FALSE", "VERDADEIRO", "FALSO")
_WITH_UNIT = re.compile(r"\D*(?P<digits>\d[\d.,\s]{0,40})(?P<unit>[^\d.,\s]\D*)")
_NOT_CONTENT = ("office:annotation", "table:shapes", "table:dde-links", "draw:")


def read_ods(archive: Archive) -> list[Grid]:
    """The sheets."""
    reader = _Reader(_is_calculated(archive))
    archive.survey(["content.xml"])
    archive.parse("content.xml", reader.start, reader.end, reader.text)
    return reader.grids


def _is_calculated(archive: Archive) -> bool:
    """Whether a spreadsheet program saved the file, so that a formula with no value has an empty result."""
    pieces: list[str] = []
    generators: list[str] = []

    def end(tag: str) -> None:
        if local(tag) == "generator":
            generators.append("".join(pieces))

    if archive.has("meta.xml"):
        archive.survey(["meta.xml"])
        archive.parse("meta.xml", lambda tag, attributes: pieces.clear(), end, pieces.append)
    return any("Office" in generator for generator in generators)


class _Reader:
    """Follows the XML. A repeated row or cell is spelt out only if it holds something."""

    def __init__(self, calculated: bool) -> None:
        self.calculated = calculated
        self.grids: list[Grid] = []
        self.budget = Budget()
        self.row = self.column = 0
        self.row_attributes: Attributes = {}
        self.cell: Attributes = {}
        self.cells: Row = {}
        self.pieces: list[str] = []
        self.paragraphs = 0  # how many are open
        self.skipping = 0  # the depth inside a comment or a drawing

    def start(self, tag: str, attributes: Attributes) -> None:
        name = local(tag)
        if self.skipping or tag.startswith(_NOT_CONTENT):
            self.skipping += 1
        elif name in _CELLS:
            self.cell, self.pieces = attributes, []
        elif name in _SPACES:
            self.pieces.append(_SPACES[name] * min(int(attributes.get("text:c", 1)), 100))
            self.paragraphs += name == "p"
        elif name == "table-row":
            self.row_attributes, self.cells, self.column = attributes, {}, 0
        elif name == "table":
            self.grids.append(Grid(attributes.get("table:name", ""), self.budget))
            self.row = 0

    def text(self, text: str) -> None:
        if self.paragraphs and not self.skipping:
            self.pieces.append(text)

    def end(self, tag: str) -> None:
        name = local(tag)
        if self.skipping:
            self.skipping -= 1
        elif name == "p":
            self.paragraphs -= 1
        elif name in _CELLS:
            self._end_cell()
        elif name == "table-row":
            self._end_row()

    def _end_cell(self) -> None:
        repeats = int(self.cell.get("table:number-columns-repeated", 1))
        value = _value(self.cell, "".join(self.pieces).strip())
        if value is NEVER_CALCULATED and self.calculated and self.pieces:  # an empty paragraph is a result
            value = None
        if value is not None:
            Budget().spend(0, len(self.cells) + repeats)
            self.cells |= dict.fromkeys(range(self.column, self.column + repeats), value)
        down, across = (int(self.cell.get(f"table:number-{way}-spanned", 1)) for way in ("rows", "columns"))
        if down > 1 or across > 1:
            merge = range(self.row, self.row + down), range(self.column, self.column + across)
            self.grids[-1].merges.append(merge)
        self.column += repeats

    def _end_row(self) -> None:
        grid, repeats = self.grids[-1], int(self.row_attributes.get("table:number-rows-repeated", 1))
        if self.cells:
            Budget().spend(repeats, repeats * len(self.cells))
            for row in range(self.row, self.row + repeats):
                grid.add(row, self.cells.copy())
                if self.row_attributes.get("table:visibility", "visible") != "visible":
                    grid.hidden.add(row)
        self.row += repeats


def _number(number: float, text: str, cell: Attributes) -> Any:
    """A number, with what the text that is shown for it adds: a unit, leading zeros, or true and false."""
    if text == "%":
        return Measure(number, "%")
    if text.upper() in _TRUTHS or cell.get("table:formula") in ("of:=TRUE()", "of:=FALSE()"):
        return bool(number)
    if text[-1:].isdigit():
        return text if re.fullmatch(r"0\d+", text) and float(text) == number else number
    if (parts := _WITH_UNIT.fullmatch(text)) and is_unit(parts["unit"]):
        whole = re.sub(r"\D", "", parts["digits"]).lstrip("0")
        if len(whole) >= len(f"{abs(number):.0f}".lstrip("0")) or abs(number) < 1000:  # not shown in thousands
            return Measure(number, parts["unit"])
    return number


def _value(cell: Attributes, text: str) -> Any:
    kind, as_text = cell.get("office:value-type"), text_cell(text)
    if cell.get("calcext:value-type") == "error":
        return error_cell(text)
    if as_text is not None and not isinstance(as_text, str) and not text.startswith("##"):
        return as_text
    if kind in ("float", "percentage", "currency") and "office:value" in cell:
        return _number(float(cell["office:value"]), "%" if kind == "percentage" else text, cell)
    if kind == "boolean":
        return cell["office:boolean-value"].lower() in ("true", "1")
    if kind == "date":
        moment = datetime.fromisoformat(cell["office:date-value"])
        return moment - EXCEL_EPOCH if moment.year <= 1900 and duration(text) is not None else moment
    if kind == "time":
        time = duration(cell["office:time-value"])
        return cell["office:time-value"] if time is None else time
    saved = cell.get("office:string-value")
    if "table:formula" in cell and (kind != "string" or (saved is None and not text)):
        return NEVER_CALCULATED
    return text_cell(saved) if saved else as_text
