"""A plan on the terminal: the summary first, and then the thesis's tables, cut short."""

import sys
from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from wagonflow.plan import Plan
from wagonflow.plan.summary import summarise
from wagonflow.text import counted, number, printable

MOST_ROWS = 35
MOST_STOPS = 12
PIPED_WIDTH = 140


def print_plan(plan: Plan) -> None:
    """Write it to standard output."""
    console, rows, demands = open_console(), plan._rows, plan.problem.demands
    print_summary(console, summarise(plan))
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


def open_console() -> Console:
    """A console on standard output that takes no text for markup."""
    return Console(markup=False, emoji=False, highlight=False, width=None if sys.stdout.isatty() else PIPED_WIDTH)


def print_summary(console: Console, lines: Iterable[tuple[str, str]]) -> None:
    """Labels and texts in two columns."""
    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="bold", no_wrap=True)
    grid.add_column(overflow="fold")
    for name, text in lines:
        grid.add_row(name, Text(printable(text), {"passed": "green", "FAILED": "bold red"}.get(text, "")))
    console.print(grid)


def print_table(console: Console, title: str, headers: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    """The first rows of a table, with numbers to the right. An empty table is left out."""
    if not rows:
        return
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for i, header in enumerate(headers):
        numeric = any(isinstance(row[i], int | float) for row in rows[:MOST_ROWS])
        table.add_column(header, justify="right" if numeric else "left", no_wrap=numeric, overflow="fold")
    for row in rows[:MOST_ROWS]:
        table.add_row(*(Text(printable(cell) if isinstance(cell, str) else number(cell)) for cell in row))
    console.print(Text(f"\n{title}", "bold"), table, sep="\n")
    if len(rows) > MOST_ROWS:
        console.print(f"... and {counted(len(rows) - MOST_ROWS, 'more row')}. --out DIR or --json gives them all.")


def _stops(stations: Sequence[str]) -> str:
    if len(stations) > MOST_STOPS:
        stations = [*stations[:4], f"({len(stations) - 8} more)", *stations[-4:]]
    return " > ".join(stations)
