"""`wagonflow invest`."""

from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Option

from wagonflow.cli import options
from wagonflow.cli.run import run_search


@options.shared("gap", "time_limit", "extensions", "solver", "check", *options.WORKERS, *options.OUTPUT)
def invest(
    workbook: options.Workbook,
    samples: Annotated[int, Option(metavar="N", help="Take N random futures in place of the scenarios sheet.")] = 0,
    test_samples: Annotated[
        int | None, Option(metavar="N", help="Test the choice on N fresh samples: 200, or fewer on a large model.")
    ] = None,
    seed: options.Seed = 0,
    swing: options.Swing = None,
    cvar: Annotated[
        float | None, Option(metavar="SHARE", help="Count only the worst futures: 0.1 is the worst tenth.")
    ] = None,
    method: Annotated[
        Literal["auto", "benders", "extensive"],
        Option(metavar="NAME", help="benders (the L-shaped method), extensive (one program), or auto (by size)."),
    ] = "auto",
    *,
    out: Path | None,
    json: bool,
    **given: Any,
) -> None:
    """Choose the wagons and capacity to buy, before the future is known.

    What is on offer stands in the investments sheet. Try: wagonflow example harvest-flood-slump harvest.xlsx
    """
    given |= {"samples": samples, "test_samples": test_samples, "seed": seed, "swing": swing}
    run_search("invest", "invest", workbook, out, json, cvar=cvar, method=method, **given)
