"""A plan on the terminal, in a workbook and on a page."""

from collections.abc import Mapping, Sequence
from typing import Any

from wagonflow.plan import Plan
from wagonflow.plan.tables import TABLES
from wagonflow.report.documents import about_sheet
from wagonflow.report.terminal import open_console, print_summary, print_table
from wagonflow.workbook.writer import Table

MOST_STOPS = 12
STYLES = {"why": "sentence", "stations": "route", "penalty_share": "share"}
STYLES |= dict.fromkeys(("capacity_t", "fleet", "limit"), "limit")


def show(plan: Plan) -> None:
    """Write it to standard output."""
    console, rows, demands = open_console(), plan._rows, plan.problem.demands
    print_summary(console, plan._summary())
    if plan.objective is None:
        return
    order = {d: i for i, d in enumerate(demands)}
    print_table(
        console,
        "Loaded wagons a day",
        ["demand", "product", "type", "wagons", "km", "route"],
        [
            (
                r["demand"],
                demands[r["demand"]].product,
                r["wagon_type"],
                r["wagons"],
                r["km"],
                _stops(r["stations"]),
            )
            for r in sorted(rows["routes"], key=lambda r: order[r["demand"]])
        ],
    )
    print_table(
        console,
        "Empty wagons a day",
        ["type", "section", "from", "to", "wagons"],
        [(r["wagon_type"], r["section"], r["from"], r["to"], r["wagons"]) for r in rows["empty"]],
    )
    short = sorted((r for r in rows["demands"] if r["unmet"] > 0), key=lambda r: -r["unmet"])
    print_table(
        console,
        "Demands not carried in full",
        ["demand", "product", "asked t", "unmet t", "why"],
        [(r["id"], r["product"], r["tonnes_per_day"], r["unmet"], r["why"]) for r in short],
    )
    print_table(
        console,
        "Limits that bind, with the gain from one more tonne or wagon",
        ["limit", "where", "used", "of", "shadow price", "note"],
        [(r["kind"], r["name"], r["used"], r["limit"], r["shadow_price"], r["note"]) for r in rows["bottlenecks"]],
    )
    for name, title in (
        ("variables", "Variables that extensions added"),
        ("constraints", "Rows that extensions added"),
    ):
        print_table(console, title, list(rows[name][0]) if rows[name] else [], [list(r.values()) for r in rows[name]])


def page(plan: Plan) -> str:
    """The text of `report.html`."""
    from wagonflow.figures.map import draw_graph  # only now, since the page's libraries are slow to import
    from wagonflow.figures.plan import draw_bounds, draw_demands, draw_fleets, draw_matrix, draw_sections
    from wagonflow.report.page import MOST_ROWS, PageTable, render

    def table(name: str, by: str = "", without: Sequence[str] = ()) -> PageTable:
        rows = plan._rows.get(name, [])
        if by and len(rows) > MOST_ROWS:
            rows = sorted(rows, key=lambda row: -row[by])
        return PageTable(TABLES[name], rows, STYLES, without)

    short = sorted((row for row in plan._rows.get("demands", []) if row["unmet"]), key=lambda row: -row["unmet"])
    tables = {
        "short": PageTable(TABLES["demands"], short, STYLES, ["wagons"]),
        "demands": table("demands", "tonnes_per_day", ["why"]),
        "routes": table("routes", "wagons", ["sections"]),
        "empty": table("empty", "wagons"),
        "traction": table("traction", "gross_t"),
        "bottlenecks": table("bottlenecks", without=["exact"]),
        **{name: table(name) for name in ("fleet", "variables", "constraints")},
    }
    figures = {"solution_graph": draw_graph, "demands_carried": draw_demands, "fleet_use": draw_fleets}
    figures |= {"section_use": draw_sections, "convergence": draw_bounds, "block_structure": draw_matrix}
    return render(plan, figures, tables, plan=plan, summary=plan._summary())


def sheets(plan: Plan, document: Mapping[str, Any]) -> dict[str, Table]:
    """The sheets of `plan.xlsx`, given the JSON document."""
    tables = {"summary": about_sheet({k: v for k, v in document.items() if k not in TABLES and k != "history"})}
    for name, headers in TABLES.items():
        if document[name] or name not in ("variables", "constraints"):
            rows = [[_cell(row[column]) for column in headers] for row in document[name]]
            tables[name] = list(headers.values()), rows
    return tables


def _cell(value: Any) -> Any:
    return " > ".join(value) if type(value) is list else value


def _stops(stations: Sequence[str]) -> str:
    if len(stations) > MOST_STOPS:
        stations = [*stations[:4], f"({len(stations) - 8} more)", *stations[-4:]]
    return " > ".join(stations)
