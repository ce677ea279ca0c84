"""`wagonflow sweep`."""

import gc
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from wagonflow.cli import options
from wagonflow.cli.outputs import Outputs
from wagonflow.cli.startup import import_pyomo
from wagonflow.cli.streams import CHECK_FAILED, UNSOLVED, keeping_stdout_clean, read_aloud, say
from wagonflow.text import listed

if TYPE_CHECKING:
    from wagonflow.studies.sweep import Sweep


def sweep(
    workbook: options.Workbook,
    swing: Annotated[
        float | None,
        Option(metavar="PERCENT", help="Add a worst and a best case: costs and times one way, limits the other."),
    ] = None,
    samples: Annotated[
        int, Option(metavar="N", help="Add N cases, each value drawn within the swing (20 unless given).")
    ] = 0,
    seed: Annotated[int, Option(metavar="S", help="The same seed gives the same samples.")] = 0,
    outages: Annotated[bool, Option("--outages", help="Close in turn each section that the base plan uses.")] = False,
    workers: Annotated[
        int | None, Option(metavar="N", help="Scenarios to run at once: one on each core unless given.")
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on a Dask cluster, such as tcp://HOST:8786.")
    ] = None,
    method: options.Method = "auto",
    no_check: options.NoCheck = False,
    whole_wagons: options.WholeWagons = False,
    extension: options.Extensions = None,
    solver: options.Solver = "highs",
    time_limit: options.TimeLimit = None,
    gap: options.Gap = 0.0,
    out: options.Out = None,
    json: options.Json = False,
) -> None:
    """Compare what-if cases: the scenarios sheet, a swing, random samples and outages.

    The options of solve, such as the time limit, hold for each scenario.
    """
    problem = read_aloud(workbook)
    outputs = Outputs("sweep", out, json, [workbook, *(extension or [])])

    gc.disable()  # what is imported stays to the end, so collections would only walk it again and again
    import_pyomo()
    from wagonflow.studies import sweep as sweeps
    from wagonflow.studies.sweep.progress import progress_bar

    def advance(done: int, total: int) -> None:
        if not done:  # the imports are over
            gc.freeze()
            gc.enable()
        draw(done, total)

    with keeping_stdout_clean(), progress_bar() as draw:
        result = sweeps.sweep(
            problem,
            swing=swing,
            samples=samples,
            seed=seed,
            outages=outages,
            workers=workers,
            scheduler=scheduler,
            callback=advance,
            method=method,
            check=not no_check,
            whole_wagons=whole_wagons,
            extensions=extension or (),
            solver=solver,
            time_limit=time_limit,
            gap=gap,
        )

    outputs.deliver(result)
    raise Exit(_verdict(result))


def _verdict(result: "Sweep") -> int:
    """Say what is left open, and return the exit code. Infeasible is an answer, except for the base case."""
    rows = result._rows["scenarios"]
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
