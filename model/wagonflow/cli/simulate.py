"""`wagonflow simulate`."""

from typing import Annotated, Any

from typer import Exit, Option

from wagonflow.cli import options
from wagonflow.cli.run import run_study
from wagonflow.cli.streams import CHECK_FAILED, UNSOLVED, say
from wagonflow.errors import CheckError


@options.shared(*options.WORKERS, *options.SOLVING, *options.OUTPUT)
def simulate(
    workbook: options.Workbook,
    days: Annotated[int, Option(metavar="N", help="The days to measure, after a warm-up.")] = 100,
    runs: Annotated[int | None, Option(metavar="R", help="10 unless given, or 1 if nothing is random.")] = None,
    seed: options.Seed = 0,
    swing: Annotated[
        float | None,
        Option(metavar="PERCENT", help="Draw trip times and daily capacities within this, in place of the spreads."),
    ] = None,
    **given: Any,
) -> None:
    """Follow the plan day by day with whole wagons, under the events and spreads sheets.

    The time limit holds for the solve, and then afresh for all the runs together.
    """
    try:
        result = run_study("simulate", "Runs", workbook, days=days, runs=runs, seed=seed, swing=swing, **given)
    except CheckError as error:
        say(f"Error: {error}")
        raise Exit(CHECK_FAILED) from None
    except KeyboardInterrupt:
        say("Stopped by Ctrl-C, with no result.")
        raise Exit(UNSOLVED) from None
    if result.stopped_by:
        say("Not run to the end. The runs that had finished are kept.")
    elif result.plan.status != "optimal":
        say("The plan that was followed is not proved optimal.")
    raise Exit(UNSOLVED if result.stopped_by or result.plan.status != "optimal" else 0)
