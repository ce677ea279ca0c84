"""Which rows and columns a page shows, and how each cell reads."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from wagonflow.figures.scenarios import rows_of
from wagonflow.plan import Plan
from wagonflow.plan.plan import Rows
from wagonflow.plan.tables import TABLES as PLAN_TABLES
from wagonflow.studies.sweep import Sweep
from wagonflow.studies.sweep.tables import TABLES as SWEEP_TABLES
from wagonflow.text import number, printable

MOST_ROWS = 500
SHARES = ("share", "quantile", "penalty_share")
SENTENCES = ("why", "error", "stations")


@dataclass(frozen=True)
class Table:
    """The first rows of `count`. A column has its name, its header, and a style: number, sentence or text."""

    columns: list[tuple[str, str, str]]
    rows: Rows
    count: int


def plan_tables(plan: Plan) -> dict[str, Table]:
    """The plan's tables and `short`, the demands not carried in full. A long one starts with its largest rows."""

    def table(name: str, by: str = "", without: Iterable[str] = ()) -> Table:
        rows = plan._rows.get(name, [])
        if by and len(rows) > MOST_ROWS:
            rows = sorted(rows, key=lambda row: -row[by])
        return _table(PLAN_TABLES[name], rows, without)

    short = sorted((row for row in plan._rows.get("demands", []) if row["unmet"]), key=lambda row: -row["unmet"])
    return {
        "short": _table(PLAN_TABLES["demands"], short, ["wagons"]),
        "demands": table("demands", "tonnes_per_day", ["why"]),
        "routes": table("routes", "wagons", ["sections"]),
        "empty": table("empty", "wagons"),
        "traction": table("traction", "gross_t"),
        "bottlenecks": table("bottlenecks", without=["exact"]),
        **{name: table(name) for name in ("fleet", "variables", "constraints")},
    }


def sweep_tables(sweep: Sweep) -> dict[str, Table]:
    """The statistics, and the scenarios by kind. `unsolved` has those of any kind with no plan."""
    headers = SWEEP_TABLES["scenarios"]
    detail = ["kind", "loaded_km", "empty_km", "bound", "method", "section", "error"]
    unsolved = [row for row in sweep._rows["scenarios"] if row["objective"] is None]
    unsolved.sort(key=lambda row: row["checked"] is not False)
    return {
        "named": _table(headers, rows_of(sweep, "base", "sheet", "swing"), detail),
        "samples": _table(headers, rows_of(sweep, "sample"), detail),
        "outages": _table(headers, rows_of(sweep, "outage"), detail),
        "unsolved": _table(headers, unsolved, ["kind", "section"]),
        **{name: _table(SWEEP_TABLES[name], sweep._rows[name]) for name in ("quantiles", "short", "binding")},
    }


def _table(headers: Mapping[str, str], rows: Rows, without: Iterable[str] = ()) -> Table:
    """A column is left out if it is blank throughout, or if it is an extensions' cost of 0 throughout."""
    shown, columns = rows[:MOST_ROWS], []
    for name, header in headers.items():
        values = [row[name] for row in shown if row.get(name) is not None]
        if name not in without and (any(values) if name == "extension_cost" else values):
            style = "sentence" if name in SENTENCES else "text" if isinstance(values[0], str | bool) else "number"
            columns.append((name, header, style))
    return Table(columns, shown, len(rows))


def cell(value: Any, column: str = "") -> str:
    """A value as the page shows it."""
    if value is None:
        return "no limit" if column in ("capacity_t", "fleet", "limit") else ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, str):
        return printable(" ".join(value.split("\n")))
    if isinstance(value, list):
        return printable((" → " if column == "stations" else ", ").join(map(str, value)))
    return f"{number(round(100 * value, 2))}%" if column in SHARES else number(value)
