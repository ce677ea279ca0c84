"""Progress on standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn, TimeRemainingColumn

REDRAW_SECONDS = {True: 0.1, False: 10.0}
"""How often the bar is drawn on a terminal, and how often a log gets a new line."""


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """A `callback(done, total)`. The bar has no thread of its own, which would forbid forking the workers."""
    console = Console(stderr=True, force_interactive=sys.stderr.isatty())
    columns = label, BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), TimeRemainingColumn()
    bar = Progress(*columns, console=console, auto_refresh=False, redirect_stdout=False, redirect_stderr=False)
    drawn_at = time.monotonic()

    def advance(done: int, total: int) -> None:
        nonlocal drawn_at
        if not bar.tasks:
            bar.add_task("", total=total)
            bar.start()
        bar.update(bar.task_ids[0], completed=done, total=total)
        if time.monotonic() > drawn_at + REDRAW_SECONDS[console.is_interactive]:
            drawn_at = time.monotonic()
            if console.is_interactive:
                bar.refresh()
            else:
                console.print(bar)

    try:
        yield advance
    finally:
        if bar.tasks:
            bar.stop()
