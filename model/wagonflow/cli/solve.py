"""`wagonflow solve` and `wagonflow season`."""

import gc
from pathlib import Path
from typing import Any

from wagonflow.cli import options
from wagonflow.cli.run import run_search


@options.shared(*options.SOLVING, *options.OUTPUT)
def solve(workbook: options.Workbook, out: Path | None, json: bool, **given: Any) -> None:
    """Find the best daily plan for a workbook, and check it."""
    gc.disable()  # one model is built and kept to the end, so collections would only walk it again and again
    run_search("solve", "plan", workbook, out, json, **given)


@options.shared(*options.SOLVING, *options.OUTPUT)
def season(workbook: options.Workbook, out: Path | None, json: bool, **given: Any) -> None:
    """Plan a year of periods, with its stocks and maintenance, and check it."""
    gc.disable()
    run_search("season", "season", workbook, out, json, **given)
