"""Which rows under a header are records, and which are totals, notes or the header again."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from wagonflow.problem.columns import Column, Kind, Unusable
from wagonflow.problem.names import as_text, code_key, listed
from wagonflow.problem.tables import TABLES, Table
from wagonflow.workbook.reader.diagnostics import Diagnostics
from wagonflow.workbook.reader.grid import Row, Sheet
from wagonflow.workbook.reader.units import UNIT_WORDS, foreign_units, other_unit, unit_words

_TOTAL = re.compile(  # the last form is that of the Subtotal command: `GAS Total`
    r"(grand |sub[- ]?)?(total|totals|totais|sum|soma)([\s:(].*)?|.*\s(total|sum|soma|result|resultado)",
    re.IGNORECASE | re.DOTALL,
)


def _is_total_label(cell: Any) -> bool:
    """Whether the cell is a word such as `Total` or `Soma`, alone or with more after it."""
    return type(cell) is str and _TOTAL.fullmatch(cell) is not None


def find_records(sheets: Mapping[str, Sheet], log: Diagnostics) -> None:
    """Set each sheet's `rows`, and warn of every row that is left out.

    The tables that others refer to come last: a row whose code is in use is a record, whatever it looks like.
    """
    in_use: dict[str, set[Any]] = defaultdict(set)
    for name in sorted(sheets, key=lambda name: name in ("wagons", "stations")):
        sheet, table = sheets[name], TABLES[name]
        if sheet.columns:
            _sort_rows(sheet, _Sorter(sheet, table, in_use[name]), log)
        for column in table.headers:
            if column.refers and column.name in sheet.columns:
                in_use[column.refers].update(sheet.cells(sheet.columns[column.name]))


def _sort_rows(sheet: Sheet, sorter: "_Sorter", log: Diagnostics) -> None:
    grid = sheet.grid
    skipped = defaultdict(list)
    for row, cells in grid.rows.items():
        if row > sheet.header:
            if not sheet.rows and sorter.gives_units(cells):
                skipped["a row of units"].append(row)
                for at, column in sorter.foreign_units(cells):
                    message = f"{other_unit(cells[at], column)} Convert the values, and mend the unit."
                    log.refuse(grid.place(row, at), message)
            elif reason := sorter.reason_to_skip(cells):
                skipped[reason].append(row)
            else:
                sheet.rows.append(row)
        elif row < sheet.header and sorter.is_complete(cells) and any(map(_is_figure, cells.values())):
            skipped["above the header"].append(row)
    for reason, rows in skipped.items():
        log.warnings.append(f"{_rows(sheet, rows)}: skipped, as {reason}.")
    if hidden := [row for row in sheet.rows if row in grid.hidden]:
        log.warnings.append(f"{_rows(sheet, hidden)}: hidden, and read all the same.")
    _check_edges(sheet, log)


def _check_edges(sheet: Sheet, log: Diagnostics) -> None:
    """Warn of cells under no header. In a CSV file, refuse a line whose fields may have shifted."""
    grid = sheet.grid
    headed = grid.rows[sheet.header].keys()
    stray = [(row, min(grid.rows[row].keys() - headed)) for row in sheet.rows if not grid.rows[row].keys() <= headed]
    if stray:
        places = listed(grid.place(*cell) for cell in stray)
        log.warnings.append(f"{places}: skipped, as the column has no header.")
    if not grid.widths or not sheet.columns or not sheet.rows:
        return
    width = grid.widths[sheet.header]
    usual = min(grid.widths[row] for row in sheet.rows)
    needed = max((sheet.columns[name] for name in ("capacity_t", "fleet") if name in sheet.columns), default=-1)
    for row in sheet.rows:
        fields = grid.widths[row]
        if fields > width and (max(grid.rows[row]) >= width or (fields > usual and grid.delimiter == ",")):
            remedy = f"Put quotes round a value with {grid.delimiter!r} in it, or add a header."
        elif fields <= needed:
            remedy = "Complete it: a missing limit is not taken for a blank one."
        else:
            continue
        message = f"the line has {fields} fields, and the header {width}. {remedy}"
        log.refuse(_rows(sheet, [row]), message, "fields")


def _rows(sheet: Sheet, rows: list[int]) -> str:
    return f"{sheet.grid.title}, row{'s' * (len(rows) > 1)} {listed(map(sheet.grid.row_label, rows))}"


def _is_figure(cell: Any) -> bool:
    return type(cell) is float or (type(cell) is str and not re.search(r"[^\W\d]", cell))


class _Sorter:
    """Tells a table's records from the other rows that people put among them."""

    def __init__(self, sheet: Sheet, table: Table, in_use: set[Any]) -> None:
        self.sheet, self.table = sheet, table
        self.in_use = {code_key(as_text(code)) for code in in_use if type(code) in (str, float)}
        self.header = sheet.grid.rows[sheet.header]
        columns = {sheet.columns[c.name]: c for c in table.headers if c.name in sheet.columns and not c.added}
        self.numeric = {at: column for at, column in columns.items() if column.is_numeric}
        self.declared = list(columns)
        self.required = {at for at, column in columns.items() if not column.may_be_blank}
        self.names = [at for at, column in columns.items() if column.kind in (Kind.CODE, Kind.TEXT)]
        self.codes = [at for at in self.names if at in self.required]

    def is_complete(self, cells: Row) -> bool:
        return self.required <= cells.keys()

    def gives_units(self, cells: Row) -> bool:
        """Whether the row has only units, or dashes, where numbers belong."""
        units = self._units(cells).values()
        proper = all(set(unit) <= UNIT_WORDS.keys() and not (unit and "".join(unit).isdigit()) for unit in units)
        return proper and bool(units) and (any(units) or cells.keys().isdisjoint(self.codes))

    def foreign_units(self, cells: Row) -> list[tuple[int, Column]]:
        """The columns to which a row of units gives another unit than their own."""
        return [
            (at, self.numeric[at]) for at, unit in self._units(cells).items() if foreign_units(unit, self.numeric[at])
        ]

    def _units(self, cells: Row) -> dict[int, list[str]]:
        """The words in each numeric column, but for a header that is merged down into the row."""
        below = (at for at in self.numeric if cells.get(at, self.header[at]) != self.header[at])
        return {at: unit_words(str(cells[at])) for at in below}

    def reason_to_skip(self, cells: Row) -> str:
        """Why the row is no record; empty if it is one, or may be a faulty one."""
        if len(self.codes) > 1 and self.is_complete(cells):
            first, last = self.codes[0], self.codes[-1]
            if cells[first] != cells[last] and cells[first] != self.header[first]:
                return ""
        if all(cells.get(at) == self.header[at] for at in self.declared):
            return "the header again"
        if self.in_use and code_key(as_text(cells.get(self.sheet.columns.get(self.table.key, -1), ""))) in self.in_use:
            return ""
        values = [cells[at] for at in self.declared if cells.get(at, False) is not False]
        if self._is_total(cells):
            return "a total"
        if not values or (len(set(values)) == 1 and self._is_note(cells, values[0])):
            return "a note, or too little for a record"
        return ""

    def _is_note(self, cells: Row, value: Any) -> bool:
        if isinstance(value, Unusable):
            return False
        if _is_figure(value) and len(self.required) > 1 and self.is_complete(cells):
            return False  # demand 1 may go in wagon type 1
        if self.table.added:  # a row that only names a section is a faulty one
            return not _is_figure(value) and " " in str(value)
        if self.table.name == "stations":
            return self.sheet.columns.get("code") not in cells
        if self.table.name == "settings":
            return not _is_figure(value) and self.table.column_named(str(value)) is None
        return True

    def _is_total(self, cells: Row) -> bool:
        """A row that has a label such as `Total` and no other names; or no codes, and a column's sum."""
        label = next(filter(_is_total_label, cells.values()), None)
        if label is None:
            return not any(at in cells for at in self.names) and self._holds_sum(cells)
        others = [at for at in self.names if cells.get(at, label) != label]
        named_elsewhere = len(self.codes) == 1 and cells.get(self.codes[0], label) != label
        counts = all(_is_figure(cells[at]) or isinstance(cells[at], Unusable) for at in others)
        return counts and len(others) < 2 and not named_elsewhere

    def _holds_sum(self, cells: Row) -> bool:
        if self.sheet.grid.rows[next(reversed(self.sheet.grid.rows))] is not cells or len(self.sheet.rows) < 2:
            return False
        for at in self.declared:
            above = [cell for cell in self.sheet.cells(at) if type(cell) is float]
            if type(cells.get(at)) is float and cells[at] and math.isclose(cells[at], sum(above)):
                return True
        return False
