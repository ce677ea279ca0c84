"""`wagonflow solve`."""

import gc

import typer

from wagonflow.cli import options
from wagonflow.cli.outputs import Outputs
from wagonflow.cli.startup import import_pyomo
from wagonflow.cli.streams import CHECK_FAILED, UNSOLVED, keeping_stdout_clean, read_aloud, say
from wagonflow.errors import CheckError


def solve(
    workbook: options.Workbook,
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
    """Find the best daily plan for a workbook, and check it."""
    gc.disable()  # one model is built and kept to the end, so collections would only walk it again and again
    problem = read_aloud(workbook)
    outputs = Outputs("plan", out, json, [workbook, *(extension or [])])

    import_pyomo()
    import wagonflow
    from wagonflow.plan.plan import status_line
    from wagonflow.report.progress import Progress

    failure = None
    try:
        with keeping_stdout_clean():
            plan = wagonflow.solve(
                problem,
                method=method,
                check=not no_check,
                whole_wagons=whole_wagons,
                extensions=extension or (),
                solver=solver,
                time_limit=time_limit,
                gap=gap,
                callback=Progress(say),
            )
    except CheckError as error:
        plan, failure = error.plan, error

    outputs.deliver(plan)
    if failure:
        say(f"Error: {failure}")
        raise typer.Exit(CHECK_FAILED)
    if plan.status != "optimal":
        say("\n  ".join([f"The result is {status_line(plan)}.", *plan.conflict]))
        raise typer.Exit(UNSOLVED)
