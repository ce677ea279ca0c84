"""From a clean workbook to a problem."""

import hashlib
from dataclasses import fields
from pathlib import Path
from typing import Any

from wagonflow.problem import Alternative, Demand, Problem, Section, Settings, Source, Station, WagonType


def read_workbook(path: str | Path) -> Problem:
    """Read a workbook in format 1."""
    import openpyxl

    book = openpyxl.load_workbook(path, read_only=True, data_only=True)
    tables = {}
    for sheet in book:
        header, *body = sheet.values
        names = [{"from": "from_station", "to": "to_station"}.get(name, name) for name in header]
        tables[sheet.title] = [
            {k: float(v) if type(v) is int else v for k, v in zip(names, row) if v is not None}
            for row in body
        ]
    book.close()

    def records(sheet: str, kind: Any, **blank: None) -> list[Any]:
        known = {f.name for f in fields(kind)}
        return [kind(**blank | {k: v for k, v in row.items() if k in known}) for row in tables.get(sheet, [])]

    sections = {s.id: s for s in records("sections", Section, capacity_t=None)}
    stations = {s.code: s for s in records("stations", Station)}
    for section in sections.values():
        for code in (section.from_station, section.to_station):
            stations.setdefault(code, Station(code=code))
    return Problem(
        sections=sections,
        demands={d.id: d for d in records("demands", Demand)},
        wagons={w.wagon_type: w for w in records("wagons", WagonType, fleet=None)},
        stations=stations,
        alternatives=tuple(records("alternatives", Alternative)),
        settings=Settings(**{row["setting"]: row["value"] for row in tables.get("settings", [])}),
        source=Source(Path(path).name, hashlib.sha256(Path(path).read_bytes()).hexdigest()),
    )
