"""A season on the terminal, in a workbook and on a page."""

from collections.abc import Mapping
from functools import partial
from operator import itemgetter
from typing import Any

from rich.console import Console

from wagonflow.plan import Season
from wagonflow.plan.limits import price_notes
from wagonflow.plan.places import Places
from wagonflow.plan.season import TABLES
from wagonflow.plan.tables import TABLES as DAILY
from wagonflow.plan.tables import Rows
from wagonflow.plan.trends import grouped, is_full, lasting_bottlenecks, store_levels
from wagonflow.report.answer import STYLES, answer_page, answer_sheets, show_added
from wagonflow.report.terminal import open_console, print_summary, print_table
from wagonflow.text import listed
from wagonflow.workbook.writer import Table

MOST_PERIODS = 53
BY_PERIOD = ("demands", "services", "supply", "markets", "terminals")
"""The daily tables that the workbook has for every period."""


def show(season: Season) -> None:
    """Write it to standard output."""
    console = open_console()
    rows = season.rows
    places = Places(season.problem)
    print_summary(console, season._summary())
    binding = grouped(rows("bottlenecks"), "period")
    in_use = {p: sum(row["used"] for row in fleets) for p, fleets in grouped(rows("fleet"), "period").items()}
    figures = itemgetter("period", "days", "tonnes_carried", "tonnes_unmet", "objective", "penalty")
    print_table(
        console,
        "A day of each period",
        ["period", "days", "carried t", "unmet t", season.objective_name, "penalty", "wagons in use", "bottlenecks"],
        [(*figures(r), in_use[r["period"]], len(binding.get(r["period"], ()))) for r in rows("periods")],
        most=MOST_PERIODS,
    )
    _show_limits(console, season, places)
    print_table(
        console,
        "Maintenance",
        ["job", "section", "period", "days"],
        [(r["id"], places.section(r["section"]), r["period"], r["days"]) for r in rows("maintenance")],
    )
    print_table(
        console,
        "The gain from one more, kept all season" + ", with the jobs fixed" * bool(rows("maintenance")),
        ["one more", "of", "over the season", "a mean day", "note"],
        [
            (r["unit"], f"{r['kind']} {r['name']}", r["total"], r["per_day"], _note(r))
            for r in rows("worth")
            if r["total"]
        ],
    )
    show_added(console, season)


def _show_limits(console: Console, season: Season, places: Places) -> None:
    """A row for each fleet, bottleneck and store, however many periods there are."""
    fleets, limits, stores = [], [], []
    for name, rows in grouped(season.rows("fleet"), "wagon_type").items():
        peak, least = max(rows, key=itemgetter("used")), min(row["used"] for row in rows)
        full = _periods(season, [row["period"] for row in rows if row["binding"]])
        fleets.append((name, least, peak["used"], peak["fleet"], peak["period"], full))
    print_table(console, "Wagons in use", ["type", "least", "most", "of", "in", "all in use in"], fleets)
    for rows in lasting_bottlenecks(season):
        top = max(rows, key=lambda row: row["shadow_price"] or 0)
        when, price = _periods(season, [row["period"] for row in rows]), top["shadow_price"]
        limits.append(
            (top["kind"], places.direction(top["name"]), when, price, top["period"] if price else "", top["note"])
        )
    title = "Limits that bind, with the highest gain a day from easing each by one unit"
    print_table(console, title, ["limit", "where", "binds in", "shadow price", "in", "note"], limits)
    for name, tonnes in store_levels(season).items():
        most, after = season.problem.stores[name].capacity_t, zip(season.problem.periods, tonnes[1:], strict=True)
        full = _periods(season, [period for period, stock in after if is_full(stock, most)])
        stores.append((name, tonnes[0], max(tonnes), tonnes[-1], most, full))
    print_table(console, "Stocks", ["store", "opening t", "most t", "closing t", "holds t", "full after"], stores)


def page(season: Season) -> str:
    """The text of `report.html`."""
    from wagonflow.figures import season as charts  # only now, since the page's libraries are slow to import
    from wagonflow.figures.cargo import draw_chains
    from wagonflow.figures.map import NetworkMap, draw_graph
    from wagonflow.report.page import PageTable

    figures: dict[str, Any] = {
        "period_totals": charts.draw_periods,
        "fleets_by_period": charts.draw_fleet_grid,
        "bottlenecks_by_period": charts.draw_bottleneck_grid,
        "stock_levels": charts.draw_stocks,
        "stores_by_period": charts.draw_store_grid,
        "maintenance_calendar": charts.draw_calendar,
        **{f"{kind}_worth": partial(charts.draw_worth, kind=kind) for kind in ("fleet", "store")},
        "solution_graph": lambda _: NetworkMap(season.problem).draw(),
    }
    busiest = max(season.rows("periods"), key=itemgetter("tonne_km", "tonnes_carried"), default=None)
    if busiest:
        plan = season.plan(busiest["period"])
        figures |= {"solution_graph": lambda _: draw_graph(plan), "cargo_chains": lambda _: draw_chains(plan)}
    tables = {name: PageTable(TABLES[name], season.rows(name), STYLES | {"section": "section"}) for name in TABLES}
    for name, column in ("demands", "unmet"), ("supply", "left"):
        headers, rows = _by_period(season, name)
        tables[name] = PageTable(headers, [row for row in rows if row[column] > 0], STYLES, ["wagons", "reason"])
    return answer_page(season, figures, tables, TABLES["bottlenecks"], busiest=busiest)


def sheets(season: Season, document: Mapping[str, Any]) -> dict[str, Table]:
    """The sheets of `season.xlsx`, given the JSON document. A table with no rows is left out."""
    tables = {name: (headers, season.rows(name)) for name, headers in TABLES.items()}
    tables |= {name: _by_period(season, name) for name in BY_PERIOD}
    return answer_sheets(season, document, {name: table for name, table in tables.items() if table[1]})


def _by_period(season: Season, table: str) -> tuple[dict[str, str], Rows]:
    """The headers and rows of a daily table, for one period after another."""
    rows = [{"period": period} | row for period, plan in season._plans.items() for row in plan.rows(table)]
    return {"period": "period"} | DAILY[table], rows


def _periods(season: Season, some: list[str]) -> str:
    return "every period" if 1 < len(some) == len(season.problem.periods) else listed(some, 4)


def _note(row: Mapping[str, Any]) -> str:
    return "; ".join(price_notes(row["exact"], row["penalty_share"]))
