"""What the layouts of the studies share."""

from collections.abc import Iterable, Mapping
from typing import Any

from wagonflow.report.documents import about_sheet
from wagonflow.studies.result import StudyResult
from wagonflow.workbook.writer import Table


def summary_sheet(result: StudyResult, document: Mapping[str, Any]) -> dict[str, Table]:
    """All of the JSON document but its tables."""
    tables = (*result._columns, "history")
    return {"summary": about_sheet({name: entry for name, entry in document.items() if name not in tables})}


def table_sheets(result: StudyResult, names: Iterable[str]) -> dict[str, Table]:
    """A sheet for each of these tables."""
    return {name: (list(result._headers(name).values()), result._cells(name)) for name in names}
