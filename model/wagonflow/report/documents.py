"""The files that `--out` writes."""

import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import orjson

from wagonflow.files import write_files
from wagonflow.plan import Plan
from wagonflow.plan.tables import TABLES
from wagonflow.workbook.writer import Table, sheets_bytes

UNITS = {
    "objective": "per day",
    "bound": "per day",
    "lp_bound": "per day",
    "gap": "share of the objective",
    "tonnes_carried": "t/day",
    "tonnes_unmet": "t/day",
    "costs": "per day",
    "revenue": "per day",
    "extension_cost": "per day",
    "seconds": "s",
}


def write_plan(plan: Plan, workbook: Path, json_file: Path, page: Path) -> None:
    """Replace all three files, or none."""
    from wagonflow.report.page import plan_page

    document = plan.to_dict()
    write_files(
        {
            workbook: sheets_bytes(_sheets(document)),
            json_file: (json_text(document) + "\n").encode(),
            page: plan_page(plan).encode(),
        }
    )


def json_text(document: Mapping[str, Any]) -> str:
    """JSON in ASCII, with each top-level entry on a line of its own."""
    return "{\n" + ",\n".join(f' "{name}": {_encoded(value)}' for name, value in document.items()) + "\n}"


def _encoded(value: Any) -> str:
    try:
        text = orjson.dumps(value).decode()
    except TypeError:  # orjson is ten times as fast, but takes neither NumPy's floats nor a stray surrogate
        return json.dumps(value, allow_nan=False)
    return text if text.isascii() else re.sub(r"[^\0-\x7f]+", lambda match: json.dumps(match[0])[1:-1], text)


def about_sheet(entries: Mapping[str, Any]) -> Table:
    """Nested figures and remarks as rows of item, value and unit."""
    rows = [(item, value, UNITS.get(name)) for name, entry in entries.items() for item, value in _flat(name, entry)]
    return ["item", "value", "unit"], rows


def _flat(name: str, entry: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(entry, Mapping):
        for key, value in entry.items():
            yield from _flat(f"{name}: {key}", value)
    elif isinstance(entry, list | tuple):
        yield from ((name, value) for value in entry)
    elif entry is not None:
        yield name, entry


def _sheets(document: Mapping[str, Any]) -> dict[str, Table]:
    sheets = {"summary": about_sheet({k: v for k, v in document.items() if k not in TABLES and k != "history"})}
    for name, headers in TABLES.items():
        if document[name] or name not in ("variables", "constraints"):
            rows = [[_cell(row[column]) for column in headers] for row in document[name]]
            sheets[name] = list(headers.values()), rows
    return sheets


def _cell(value: Any) -> Any:
    return " > ".join(value) if type(value) is list else value
