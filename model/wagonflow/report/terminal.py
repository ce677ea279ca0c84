"""Summaries and tables on the terminal, cut short."""

import re
import sys
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from wagonflow.text import counted, printable, rounded

MOST_ROWS = 35
PIPED_WIDTH = 140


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


def print_table(
    console: Console,
    title: str,
    headers: Sequence[str],
    rows: Sequence[Sequence[Any]],
    write: Callable[[Any], str] = rounded,
    most: int = MOST_ROWS,
) -> None:
    """The first rows of a table, with numbers to the right. An empty table is left out."""
    if not rows:
        return
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for i, header in enumerate(headers):
        cells = [row[i] for row in rows[:most]]
        numeric = any(isinstance(cell, int | float) or re.fullmatch(r"[<>]?[\d.]+%", str(cell)) for cell in cells)
        table.add_column(header, justify="right" if numeric else "left", no_wrap=numeric, overflow="fold")
    for row in rows[:most]:
        table.add_row(*(Text(printable(cell) if isinstance(cell, str) else write(cell)) for cell in row))
    console.print(Text(f"\n{title}", "bold"), table, sep="\n")
    if len(rows) > most:
        console.print(f"... and {counted(len(rows) - most, 'more row')}. --out DIR or --json gives them all.")


def shortened(error: str) -> str:
    """On one line. A long conflict keeps both ends, since it lists demands and then limits."""
    lines = [line.strip() for line in error.split("\n")]
    if len(lines) > 5:
        lines[2:-2] = [f"({len(lines) - 4:,} more, in --json or --out)"]
    return "; ".join(lines).replace(":; ", ": ")
