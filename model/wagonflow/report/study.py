"""What the layouts of the studies share."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from rich.console import Console

from wagonflow.report.documents import about_sheet
from wagonflow.report.terminal import print_table
from wagonflow.studies.result import Headers, Row, StudyResult
from wagonflow.text import rounded
from wagonflow.workbook.writer import Table


def print_rows(
    console: Console, title: str, rows: Iterable[Row], headers: Headers, write: Callable[[Any], str] = rounded
) -> None:
    """A table on the terminal, with these columns of the rows."""
    cells = [[row.get(column) for column in headers] for row in rows]
    print_table(console, title, list(headers.values()), cells, write)


def summary_sheet(result: StudyResult, document: Mapping[str, Any]) -> dict[str, Table]:
    """All of the JSON document but its tables."""
    tables = (*result._columns, "history")
    return {"summary": about_sheet({name: entry for name, entry in document.items() if name not in tables})}


def table_sheets(result: StudyResult, names: Iterable[str]) -> dict[str, Table]:
    """A sheet for each of these tables."""
    return {name: (list(result._headers(name).values()), result._cells(name)) for name in names}
