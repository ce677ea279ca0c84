"""Which sheet is which table, where its header is, and which column is which."""

from collections import defaultdict
from dataclasses import dataclass
from enum import IntEnum
from functools import cache, lru_cache
from itertools import islice, product

from wagonflow.problem.columns import Column, Kind, Unusable
from wagonflow.problem.names import BRACKETS, as_text, listed, name_key, nearest, shown, words
from wagonflow.problem.tables import TABLES, Table, table_named
from wagonflow.workbook.reader.diagnostics import Diagnostics
from wagonflow.workbook.reader.grid import Grid, Row, Sheet
from wagonflow.workbook.reader.units import ORDINARY_WORDS, UNIT_WORDS, dimensions, unit_for, unit_words

_HEADER_WITHIN = 100  # filled rows
_GLANCE_ROWS = 10  # of a sheet with another name
_LIKE = 0.75  # how like a known name another must be to look like a slip
_LONGEST_HEADER = 200


class Fit(IntEnum):
    """How well a header fits its column. Of several, the best is taken, and the others are the user's own."""

    EXACT = 0
    CONVERTED = 1
    LOOSE = 2
    FOREIGN = 3  # its unit cannot be converted


@dataclass(frozen=True)
class Match:
    """A header's column, and the rest of the header, which may state a unit."""

    column: Column
    fit: Fit = Fit.EXACT
    unit: str = ""

    @property
    def unknown(self) -> list[str]:
        """The words in brackets that may be a unit."""
        own = words(" ".join([*self.column.names, self.column.meaning, "optional opcional max"]))
        return [word for word in unit_words(self.unit) if word not in UNIT_WORDS and word not in own]


def match_header(header: object, table: Table) -> Match | None:
    """The column whose name or alias the header is, once brackets and the words of a unit are set aside."""
    return _match(header, table) if isinstance(header, str) and len(header) <= _LONGEST_HEADER else None


@lru_cache(maxsize=4096)
def _match(header: str, table: Table) -> Match | None:
    known, stems = _columns_by_key(table)
    if name_key(header) in known and "%" not in header:
        return Match(known[name_key(header)])
    bare, brackets = BRACKETS.sub(" ", header), [part[1:-1] for part in BRACKETS.findall(header)]
    if (column := known.get(name_key(bare))) and not column.is_numeric:
        return Match(column)
    typed = unit_words(bare)
    spans = [(0, end) for end in range(len(typed), 0, -1)]
    spans += [(start, end) for start in range(1, min(len(typed), 4)) for end in range(len(typed), start, -1)]
    for names, (start, end) in product((known, stems), spans):
        column, rest = names.get("".join(typed[start:end])), typed[:start] + typed[end:]
        if not (column and column.is_numeric and all(word in UNIT_WORDS for word in rest)):
            continue
        name_is_unit = names is stems and typed[start] in UNIT_WORDS
        text = " ".join([*(typed if name_is_unit and rest and "scale" in dimensions(bare) else rest), *brackets])
        unit = unit_for(column, text)
        if names is known and not start and ORDINARY_WORDS.isdisjoint(words(bare)):
            return Match(column, Fit.FOREIGN if unit is None else Fit(unit.converts), text)
        is_named = names is known or name_is_unit or "time" in dimensions(text)
        if is_named and not column.optional and (unit or "volume" in dimensions(text)):
            return Match(column, Fit.LOOSE if unit else Fit.FOREIGN, text)
    return None


@cache
def _columns_by_key(table: Table) -> tuple[dict[str, Column], dict[str, Column]]:
    """By each name, and by each stem."""
    names = {name_key(name): column for column in table.headers for name in column.names}
    return names, {name_key(stem): column for column in table.headers for stem in column.stems.split(", ") if stem}


def find_tables(grids: list[Grid], log: Diagnostics) -> tuple[dict[str, Sheet], list[Grid]]:
    """The sheet of each table that is there, with its columns; and the other grids."""
    chosen: dict[str, Grid] = {}
    for table in (table for table in TABLES.values() if not table.added):
        named = [grid for grid in grids if grid.rows and table_named(grid.name) is table]
        whole = [grid for grid in named if _is_whole(grid.rows[_header_row(grid, table)], table)]
        if len(whole) > 1:
            titles = listed(grid.title for grid in whole)
            log.refuse(titles, f"each of these is the table {table.name}. Keep one, and rename the rest.")
        if named:
            chosen[table.name] = (whole or named)[0]
    others = [grid for grid in grids if all(grid is not taken for taken in chosen.values())]
    sheets = {name: _find_columns(grid, TABLES[name], log) for name, grid in chosen.items()}
    absent = [table for table in TABLES.values() if table.name not in chosen and not table.added]
    _report_absent(absent, grids, others, log)
    for name, sheet in sheets.items():
        for grid in others:
            if _has_headers_of(grid, TABLES[name]) and (name != "stations" or nearest(grid.name, [sheet.grid.name])):
                log.warnings.append(
                    f"The sheet {grid.title} has the headers of {name}, and is not used. "
                    f"If its rows are meant, move them to {sheet.grid.title}."
                )
        for column in TABLES[name].headers if sheet.columns else ():
            by_type = column.name == "payload_t" and "wagons" in sheets and "payload_t" in sheets["wagons"].columns
            if column.name not in sheet.columns and not by_type:
                _report_missing(column, TABLES[name], sheet, log)
    return sheets, others


def find_added_table(grids: list[Grid], table: Table, log: Diagnostics) -> Sheet | None:
    """The sheet with the table's name and its columns. One that lacks them is the user's own."""
    whole = []
    for grid in (grid for grid in grids if grid.rows):
        if table_named(grid.name) is table:
            headers = grid.rows[_header_row(grid, table)]
            if _is_whole(headers, table):
                whole.append(grid)
            elif _matches(headers, table):
                log.warnings.append(
                    f"The sheet {grid.title} is taken as your own. If it is {table.name}, "
                    f"give it {_required_names(table)}."
                )
        elif nearest(grid.name, table.names, _LIKE) and _has_headers_of(grid, table):
            log.warnings.append(
                f"The sheet {grid.title} is not used. If it is {table.name}, rename it or move its rows."
            )
    if len(whole) > 1:
        titles = listed(grid.title for grid in whole)
        log.refuse(titles, f"each of these is the table {table.name}. Keep one, and rename the rest.")
    if not whole:
        return None
    sheet = _find_columns(whole[0], table, log)
    for column in table.headers:
        if column.name not in sheet.columns:
            _report_missing(column, table, sheet, log)
    return sheet


def _report_absent(absent: list[Table], grids: list[Grid], others: list[Grid], log: Diagnostics) -> None:
    for table in absent:
        near = next((grid for grid in others if nearest(grid.name, table.names, _LIKE)), None)
        near = near or next((grid for grid in others if _has_headers_of(grid, table)), None)
        if table.required:
            log.missing.add((table.name, ""))
            if near and not near.rows:
                log.refuse(near.title, f"the sheet is empty. Give it {_required_names(table)}.")
            else:
                remedy = f"If {near.title} is meant, rename it." if near else f"Add one with {_required_names(table)}."
                present = listed((grid.title for grid in grids), 10) or "none"
                log.refuse("", f"There is no sheet named {table.name} (found: {present}). {remedy}")
        elif near and near.rows:
            log.warnings.append(f"The sheet {near.title} is not used. If it is {table.name}, rename it.")


def _has_headers_of(grid: Grid, table: Table) -> bool:
    top = islice(grid.rows.values(), _GLANCE_ROWS)
    return any(_is_whole(cells, table) and len(_matches(cells, table)) > 1 for cells in top)


def _required_names(table: Table) -> str:
    names = ", ".join(column.name for column in table.headers if not column.optional)
    return f"the columns {names}{', and wagon_type or product' * (table.name == 'bans')}"


def _matches(cells: Row, table: Table) -> dict[str, list[tuple[int, Match]]]:
    found = defaultdict(list)
    for at, cell in sorted(cells.items()):
        if match := match_header(cell, table):
            found[match.column.name].append((at, match))
    return found


def _is_whole(cells: Row, table: Table) -> bool:
    found = _matches(cells, table).keys()
    needed = {column.name for column in table.headers if not column.optional} - {"payload_t"}
    return found >= needed and (table.name != "bans" or len(found) > 1)


def _header_row(grid: Grid, table: Table) -> int:
    """The first row that names the most columns. The search ends two rows after one that names enough."""
    scores: dict[int, float] = {}
    stop = _HEADER_WITHIN
    for position, (row, cells) in enumerate(islice(grid.rows.items(), _HEADER_WITHIN)):
        if position > stop:
            break
        found = _matches(cells, table).values()
        scores[row] = sum(0.5 if all(match.fit is Fit.LOOSE for _, match in pairs) else 1 for pairs in found)
        if scores[row] and _is_whole(cells, table):
            stop = min(stop, position + 2)
    return max(scores, key=scores.__getitem__)


def _find_columns(grid: Grid, table: Table, log: Diagnostics) -> Sheet:
    sheet = Sheet(grid, _header_row(grid, table))
    headers = grid.rows[sheet.header]
    for name, matches in _matches(headers, table).items():
        at, match = min(matches, key=lambda pair: pair[1].fit)
        if not match.column.added or match.fit is not Fit.FOREIGN:
            sheet.columns[name] = at
        if match.column.added:
            continue
        if match.unknown and match.column.unit and match.fit is not Fit.FOREIGN:
            log.warnings.append(
                f"{grid.place(sheet.header, at)}: {shown(' '.join(match.unknown))} is not a known unit. "
                f"The column is read as {name}{f', in {match.column.unit}' * (match.fit is Fit.EXACT)}."
            )
        for other, twin in matches:
            if other > at and twin.fit is match.fit is not Fit.FOREIGN and not _is_spill(sheet, at, other):
                first = grid.place(sheet.header, at)
                message = f"{shown(headers[other])} is the column {name} again, after {first}."
                log.refuse(grid.place(sheet.header, other), f"{message} Delete or rename one of them.")
    taken = {sheet.columns.get(column.name) for column in table.headers if not column.added}
    for at, cell in sorted(headers.items()):
        if isinstance(cell, Unusable):
            log.refuse(grid.place(sheet.header, at), cell.reason)
        elif at not in taken and not grid.continues_merge(sheet.header, at):
            sheet.extras[at] = " ".join(as_text(cell).split())
    if not sheet.columns:
        log.missing.add((table.name, ""))
        log.refuse(grid.title, f"no header was found. Add a row with {_required_names(table)}.")
    return sheet


def _is_spill(sheet: Sheet, at: int, other: int) -> bool:
    """Whether a column is only the right-hand part of cells merged with another."""
    rows = (cells for row, cells in sheet.grid.rows.items() if row > sheet.header)
    same = all(cells.get(other) in (None, cells.get(at)) for cells in rows)
    return same and sheet.grid.continues_merge(sheet.header, other)


def _report_missing(column: Column, table: Table, sheet: Sheet, log: Diagnostics) -> None:
    guess = ""
    for at, header in sheet.extras.items():
        if at not in sheet.columns.values() and nearest(header, column.names, _LIKE if column.optional else 0.6):
            guess = f"{shown(header)} in {sheet.grid.place(sheet.header, at)}"
            break
    if not column.optional:
        log.missing.add((table.name, column.name))
        remedy = f"If {guess} is meant, rename it." if guess else "Add it."
        blank = " Its cells may be blank, for no limit." if column.kind is Kind.LIMIT else ""
        log.refuse(sheet.grid.title, f"the column {column.name} is missing. {remedy}{blank}")
    elif guess:
        log.warnings.append(f"The column {guess} is not used. If it is {column.name}, rename it.")
