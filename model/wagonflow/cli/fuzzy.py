"""`wagonflow fuzzy`."""

from typing import Any

from typer import Exit

from wagonflow.cli.options import OUTPUT, SOLVING, SWING, WORKERS, Workbook, takes
from wagonflow.cli.run import run_study
from wagonflow.cli.streams import CHECK_FAILED, UNSOLVED, say


@takes({"swing": SWING}, WORKERS, SOLVING, OUTPUT)
def fuzzy(workbook: Workbook, **given: Any) -> None:
    """Find the optimum's range under uncertain data, and a plan that stretches the limits a little.

    With no swing and no spreads sheet, the swing is 20%. The options of solve hold for each solve.
    """
    result = run_study("fuzzy", "Solves", workbook, **given)
    if result.checked is False:
        say("Error: The check failed, so do not use this result.")
        raise Exit(CHECK_FAILED)
    if result.status != "optimal":
        say(f"The result is {result.status}. {result.compromise.note or 'Not every solve ran to its end.'}")
        raise Exit(UNSOLVED)
