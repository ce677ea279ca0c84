"""The arguments and options that several commands take."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

Workbook = Annotated[
    Path,
    Argument(
        metavar="WORKBOOK",
        readable=False,
        help="An .xlsx, .xlsm, .xls or .ods file, or a folder of CSV files.",
    ),
]
Method = Annotated[
    Literal["auto", "decomposition", "direct", "paths"],
    Option(
        metavar="NAME",
        help="decomposition (Dantzig-Wolfe by wagon type), direct, paths (route generation), or auto (by size).",
    ),
]
NoCheck = Annotated[bool, Option("--no-check", help="Skip the independent check of the plan.")]
WholeWagons = Annotated[bool, Option("--whole-wagons", help="Make every flow a whole number of wagons.")]
Extensions = Annotated[
    list[Path] | None,
    Option("--extension", metavar="FILE", help="A Python file with extend(model, problem). May be repeated."),
]
Solver = Annotated[str, Option(metavar="NAME", help="highs, or any LP solver that Pyomo drives, such as glpk.")]
TimeLimit = Annotated[float | None, Option(metavar="S", help="Stop after S seconds with the best plan so far.")]
Gap = Annotated[float, Option(metavar="G", help="Stop within this fraction of the bound: 0.01 is 1%.")]
Out = Annotated[Path | None, Option(metavar="DIR", help="Write the workbook, the JSON and report.html there.")]
Json = Annotated[bool, Option("--json", help="Print one JSON document instead of tables.")]
