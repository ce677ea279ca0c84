"""Workbooks out: any tables as formatted sheets, or a problem as a clean workbook."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from wagonflow.problem import Problem
from wagonflow.problem.columns import Unusable
from wagonflow.problem.frozen import NO_EXTRAS, Extras
from wagonflow.problem.tables import TABLES, table_named
from wagonflow.workbook.reader.layout import match_header
from wagonflow.workbook.writer.xlsx import Table, sheets_bytes

__all__ = ["Table", "sheets_bytes", "workbook_bytes"]


def workbook_bytes(problem: Problem) -> bytes:
    """An `.xlsx` workbook in format 1 that reads back as an equal problem.

    The user's own columns are written as they are, so a `unit` column would convert the figures a second time.
    """
    as_typed = set(map(table_named, problem.extra_sheets))
    sheets = {
        name: _without_idle_columns(name, *table)
        for name, table in problem_sheets(problem).items()
        if table[1] and not (TABLES[name].added and TABLES[name] in as_typed)
    }
    for name, rows in problem.extra_sheets.items():
        headers, cells = _extra_table(rows)
        sheets[name] = (headers, cells) if headers else (["no rows"], [])
    return sheets_bytes(sheets)


def _without_idle_columns(name: str, headers: Sequence[str], rows: Any) -> Table:
    """Leave out an added column that is blank, or that stands among the user's own as it was typed."""
    table = TABLES[name]
    own = {match.column for header in headers[len(table.headers) :] if (match := match_header(header, table))}
    idle = {at for at, c in enumerate(table.headers) if c.added and (c in own or all(r[at] is None for r in rows))}
    headers, *rows = ([cell for at, cell in enumerate(row) if at not in idle] for row in (headers, *rows))
    return headers, rows


def problem_sheets(problem: Problem) -> dict[str, Table]:
    """The headers and rows of each declared table."""
    sheets: dict[str, Table] = {}
    for name, table in TABLES.items():
        given, columns = getattr(problem, name), table.columns.values()
        headers = [column.name for column in table.headers]
        if name == "settings":
            sheets[name] = headers, [[column.name, getattr(given, column.attribute)] for column in columns]
        elif name == "scenarios":
            rows = [(scenario, override) for scenario, overrides in given.items() for override in overrides]
            sheets[name] = (
                headers,
                [
                    [s, *(getattr(o, column.attribute) for column in columns), problem.probabilities.get(s)]
                    for s, o in rows
                ],
            )
        else:
            records = list(given.values() if isinstance(given, Mapping) else given)
            own_headers, own_rows = _extra_table([getattr(record, "extra", NO_EXTRAS) for record in records])
            declared = ([getattr(record, column.attribute) for column in columns] for record in records)
            sheets[name] = (
                [*headers, *own_headers],
                [[*a, *b] for a, b in zip(declared, own_rows, strict=True)],
            )
    return sheets


def _extra_table(rows: Sequence[Any]) -> Table:
    headers = list(dict.fromkeys(header for row in rows for header in row))
    return headers, [list(_extra_cells(row, headers)) for row in rows]


def _extra_cells(row: Extras, headers: list[str]) -> Iterable[Any]:
    return ("#N/A" if isinstance(value, Unusable) else value for value in map(row.filled().get, headers))
