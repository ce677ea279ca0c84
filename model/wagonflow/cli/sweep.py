"""`wagonflow sweep`."""

from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit, Option

from wagonflow.cli import options
from wagonflow.cli.run import run_study
from wagonflow.cli.streams import CHECK_FAILED, UNSOLVED, say
from wagonflow.text import listed

if TYPE_CHECKING:
    from wagonflow.studies.sweep.result import Sweep


@options.shared(*options.WORKERS, *options.SOLVING, *options.OUTPUT)
def sweep(
    workbook: options.Workbook,
    swing: Annotated[
        float | None,
        Option(metavar="PERCENT", help="Add a worst and a best case: costs and times one way, limits the other."),
    ] = None,
    samples: Annotated[
        int, Option(metavar="N", help="Add N cases, each value drawn within the swing, the spreads sheet or 20%.")
    ] = 0,
    seed: options.Seed = 0,
    outages: Annotated[bool, Option("--outages", help="Close in turn each section that the base plan uses.")] = False,
    close: Annotated[
        list[str] | None, Option(metavar="SECTION", help="Close in turn only the sections named. May be repeated.")
    ] = None,
    busiest: Annotated[
        int | None, Option(metavar="N", help="Close in turn only the N sections with the most gross tonnes.")
    ] = None,
    **given: Any,
) -> None:
    """Compare what-if cases: the scenarios sheet, a swing, random samples and outages.

    The options of solve, such as the time limit, hold for each scenario.
    """
    given |= {"outages": outages, "close": close or (), "busiest": busiest}
    result = run_study("sweep", "Scenarios", workbook, swing=swing, samples=samples, seed=seed, **given)
    raise Exit(_verdict(result))


def _verdict(result: "Sweep") -> int:
    """Say what is left open, and return the exit code. Infeasible is an answer, except for the base case."""
    rows = result.rows("scenarios")
    if wrong := [row["name"] for row in rows if row["checked"] is False]:
        say(f"Error: The check failed for {listed(wrong)}.")
        return CHECK_FAILED
    if result.interrupted:
        say("Not run to the end. The scenarios that had finished are kept.")
        return UNSOLVED
    unsolved = [
        f"{row['name']} ({row['status']})"
        for row in rows
        if row["status"] != "optimal" and (row["status"] != "infeasible" or row["kind"] == "base")
    ]
    if unsolved:
        say(f"Not solved to the end: {listed(unsolved)}.")
    return UNSOLVED if unsolved else 0
