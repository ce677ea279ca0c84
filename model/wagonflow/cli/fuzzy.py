"""`wagonflow fuzzy`."""

from typing import Any

from typer import Exit

from wagonflow.cli import options
from wagonflow.cli.run import run_study
from wagonflow.cli.streams import CHECK_FAILED, UNSOLVED, say


@options.shared(*options.WORKERS, *options.SOLVING, *options.OUTPUT)
def fuzzy(workbook: options.Workbook, swing: options.Swing = None, **given: Any) -> None:
    """Find the optimum's range under uncertain data, and a plan that stretches the limits a little.

    With no swing and no spreads sheet, the swing is 20%. The options of solve hold for each solve.
    """
    result = run_study("fuzzy", "Solves", workbook, swing=swing, **given)
    if result.checked is False:
        say("Error: The check failed, so do not use this result.")
        raise Exit(CHECK_FAILED)
    if result.status != "optimal":
        say(f"The result is {result.status}. {result.compromise.note or 'Not every solve ran to its end.'}")
        raise Exit(UNSOLVED)
