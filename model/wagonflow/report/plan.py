"""A plan on the terminal, in a workbook and on a page."""

from collections.abc import Mapping, Sequence
from operator import itemgetter
from typing import Any

from rich.console import Console

from wagonflow.plan import Plan
from wagonflow.plan.places import Places, movements
from wagonflow.plan.tables import TABLES, Rows
from wagonflow.report.answer import STYLES, answer_page, answer_sheets, bottlenecks, show_added
from wagonflow.report.terminal import MOST_ROWS, open_console, print_summary, print_table
from wagonflow.text import percent
from wagonflow.workbook.writer import Table

MOST_STOPS = 12
CARGO = ("services", "supply", "markets", "terminals", "chains", "modes")
"""The tables that are shown only where they tell something."""


def show(plan: Plan) -> None:
    """Write it to standard output. A table too long to show whole starts with its largest rows."""
    console = open_console()
    rows = plan.rows
    demands = movements(plan.problem)
    places = Places(plan.problem)
    print_summary(console, plan._summary())
    print_table(
        console,
        "A day's work, by wagon type",
        ["type", "wagons loaded", "carried t", "tonne-km", "run empty", "cycle days"],
        [
            (r["wagon_type"], r["wagons"], r["tonnes"], r["tonne_km"], percent(r["empty_share"]), r["cycle_days"])
            for r in rows("operations")
        ],
    )
    order = {d: i for i, d in enumerate(demands)}
    routes = _largest_first(sorted(rows("routes"), key=lambda r: order[r["demand"]]), "wagons")
    print_table(
        console,
        "Loaded wagons a day",
        [_load_header(plan), "product", "type", "wagons", "km", "route"],
        [
            (r["demand"], demands[r["demand"]].product, r["wagon_type"], r["wagons"], r["km"], _stops(r["stations"]))
            for r in routes
        ],
    )
    print_table(
        console,
        "Empty wagons a day",
        ["type", "section", "from", "to", "wagons"],
        [
            (r["wagon_type"], r["section"], places.station(r["from"]), places.station(r["to"]), r["wagons"])
            for r in _largest_first(rows("empty"), "wagons")
        ],
    )
    print_table(
        console,
        "Demands not carried in full",
        ["demand", "product", "asked t", "unmet t", "why"],
        [(r["id"], r["product"], r["tonnes_per_day"], r["unmet"], places.sentence(r["why"])) for r in _short(plan)],
    )
    _show_cargo(console, plan, places)
    print_table(
        console,
        "Limits that bind, with the gain from easing each by one unit",
        ["limit", "where", "used", "of", "unit", "shadow price", "note"],
        [
            (r["kind"], places.direction(r["name"]), r["used"], r["limit"], r["unit"], r["shadow_price"], r["note"])
            for r in bottlenecks(plan)
        ],
    )
    show_added(console, plan)


def _show_cargo(console: Console, plan: Plan, places: Places) -> None:
    print_table(
        console,
        "By mode, with a tonne counted once for each leg",
        ["mode", "carried t", "tonne-km"],
        [(r["mode"], r["tonnes"], r["tonne_km"]) for r in _cargo(plan, "modes")],
    )
    print_table(
        console,
        "Chains from supply to market",
        ["product", "supply", "market", "carried t", "by way of", "modes"],
        [
            (r["product"], r["supply"], r["market"], r["tonnes"], _stops(r["stations"]), _stops(r["modes"]))
            for r in _chains(plan)
        ],
    )
    print_table(
        console,
        "Supply that is left",
        ["supply", "product", "on offer t", "left t", "why"],
        [(r["id"], r["product"], r["tonnes_per_day"], r["left"], places.sentence(r["why"])) for r in _left(plan)],
    )
    for kind, done, limit in ("market", "sold t", "tonnes_per_day"), ("terminal", "unloaded t", "unload_t"):
        print_table(
            console,
            f"{kind.capitalize()}s",
            [kind, "product", "station", done, "limit t", ""],
            [
                (r["id"], r["product"], places.station(r["station"]), r["tonnes"], r[limit], "full" * r["binding"])
                for r in _largest_first(plan.rows(f"{kind}s"), "tonnes")
            ],
        )


def page(plan: Plan) -> str:
    """The text of `report.html`."""
    from wagonflow.figures.cargo import draw_chains  # only now, since the page's libraries are slow to import
    from wagonflow.figures.map import draw_graph
    from wagonflow.figures.plan import draw_demands, draw_fleets, draw_matrix, draw_sections
    from wagonflow.report.page import PageTable

    rows, demands = plan.rows, movements(plan.problem)
    about = {d.id: {"product": d.product, "origin": d.origin, "destination": d.destination} for d in demands.values()}
    routes = _largest_first([row | about[row["demand"]] for row in rows("routes")], "wagons")
    route_headers = {name: name for name in ("demand", "product", "origin", "destination")} | TABLES["routes"]
    load = {"demand": _load_header(plan)}
    tables = {name: PageTable(TABLES[name], rows(name), STYLES) for name in TABLES} | {
        "short": PageTable(TABLES["demands"], _short(plan), STYLES, ["wagons", "reason"]),
        "demands": PageTable(TABLES["demands"], _largest_first(rows("demands"), "tonnes_per_day"), STYLES, ["why"]),
        "left": PageTable(TABLES["supply"], _left(plan), STYLES, ["reason"]),
        "supply": PageTable(TABLES["supply"], rows("supply"), STYLES, ["why"]),
        "services": PageTable(TABLES["services"], _largest_first(rows("services"), "tonnes"), STYLES),
        "chains": PageTable(TABLES["chains"], _chains(plan), STYLES),
        "modes": PageTable(TABLES["modes"], _cargo(plan, "modes")),
        "routes": PageTable(route_headers | load, routes, STYLES, ["sections"]),
        "loaded": PageTable(TABLES["loaded"] | load, _largest_first(rows("loaded"), "wagons"), STYLES),
        "empty": PageTable(TABLES["empty"], _largest_first(rows("empty"), "wagons"), STYLES),
        "traction": PageTable(TABLES["traction"], _largest_first(rows("traction"), "gross_t"), STYLES),
    }
    figures = {"solution_graph": draw_graph, "demands_carried": draw_demands, "fleet_use": draw_fleets}
    figures |= {"section_use": draw_sections, "block_structure": draw_matrix, "cargo_chains": draw_chains}
    return answer_page(plan, figures, tables, TABLES["bottlenecks"])


def sheets(plan: Plan, document: Mapping[str, Any]) -> dict[str, Table]:
    """The sheets of `plan.xlsx`, given the JSON document."""
    names = [name for name in TABLES if name not in CARGO or _cargo(plan, name)]
    return answer_sheets(plan, document, {name: (TABLES[name], plan.rows(name)) for name in names})


def _load_header(plan: Plan) -> str:
    sheets = {"demand": plan.problem.demands, "service": plan.problem.services}
    return " or ".join(name for name, rows in sheets.items() if rows)


def _cargo(plan: Plan, table: str) -> Rows:
    """With one mode and no services, the table of modes would only repeat the summary."""
    rows = plan.rows(table)
    return [] if table == "modes" and len(rows) == 1 and not plan.problem.services else rows


def _largest_first(rows: Rows, column: str) -> Rows:
    """A few rows keep their order."""
    return sorted(rows, key=itemgetter(column), reverse=True) if len(rows) > MOST_ROWS else rows


def _short(plan: Plan) -> Rows:
    return sorted((row for row in plan.rows("demands") if row["unmet"] > 0), key=lambda row: -row["unmet"])


def _chains(plan: Plan) -> Rows:
    return [row | {end: row[end] or "(store)" for end in ("supply", "market")} for row in plan.rows("chains")]


def _left(plan: Plan) -> Rows:
    return sorted((row for row in plan.rows("supply") if row["left"] > 0), key=lambda row: -row["left"])


def _stops(stations: Sequence[str]) -> str:
    if len(stations) > MOST_STOPS:
        stations = [*stations[:4], f"({len(stations) - 8} more)", *stations[-4:]]
    return " > ".join(stations)
