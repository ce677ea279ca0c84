"""`wagonflow solve` and `wagonflow season`."""

import gc
from pathlib import Path
from typing import Any

import typer

from wagonflow.cli import options
from wagonflow.cli.run import Outputs, import_pyomo
from wagonflow.cli.streams import CHECK_FAILED, UNSOLVED, keeping_stdout_clean, read_aloud, say
from wagonflow.errors import CheckError


@options.shared(*options.SOLVING, *options.OUTPUT)
def solve(workbook: options.Workbook, out: Path | None, json: bool, **given: Any) -> None:
    """Find the best daily plan for a workbook, and check it."""
    _run("solve", "plan", workbook, out, json, given)


@options.shared(*options.SOLVING, *options.OUTPUT)
def season(workbook: options.Workbook, out: Path | None, json: bool, **given: Any) -> None:
    """Plan a year of periods, with its stocks and maintenance, and check it."""
    _run("season", "season", workbook, out, json, given)


def _run(command: str, result: str, workbook: Path, out: Path | None, json: bool, given: dict[str, Any]) -> None:
    gc.disable()  # one model is built and kept to the end, so collections would only walk it again and again
    problem = read_aloud(workbook)
    outputs = Outputs(result, out, json, [workbook, *given["extensions"]])

    import_pyomo()
    import wagonflow
    from wagonflow.plan.answer import status_line
    from wagonflow.report.progress import Progress

    failure = None
    try:
        with keeping_stdout_clean():
            plan = getattr(wagonflow, command)(problem, callback=Progress(say), **given)
    except CheckError as error:
        plan, failure = error.plan, error

    outputs.deliver(plan)
    if failure:
        say(f"Error: {failure}")
        raise typer.Exit(CHECK_FAILED)
    if plan.status != "optimal":
        say("\n  ".join([f"The result is {status_line(plan)}.", *plan.conflict]))
        raise typer.Exit(UNSOLVED)
