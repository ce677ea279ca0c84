"""`wagonflow solve` and `wagonflow season`."""

import gc
from typing import Any

from wagonflow.cli.options import OUTPUT, SOLVING, Workbook, takes
from wagonflow.cli.run import run_search


@takes(SOLVING, OUTPUT)
def solve(workbook: Workbook, **given: Any) -> None:
    """Find the best daily plan for a workbook, and check it."""
    gc.disable()  # one model is built and kept to the end, so collections would only walk it again and again
    run_search("solve", "plan", workbook, **given)


@takes(SOLVING, OUTPUT)
def season(workbook: Workbook, **given: Any) -> None:
    """Plan a year of periods, with its stocks and maintenance, and check it."""
    gc.disable()
    run_search("season", "season", workbook, **given)
