"""The arguments and options that several commands take."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

Workbook = Annotated[
    Path,
    Argument(
        metavar="WORKBOOK",
        readable=False,
        help="An .xlsx, .xlsm, .xls or .ods file, or a folder of CSV files.",
    ),
]
Swing = Annotated[
    float | None,
    Option(metavar="PERCENT", help="The spread of costs, times, traction and fleets. It replaces the spreads sheet."),
]
Seed = Annotated[int, Option(metavar="S", help="The same seed gives the same random draws.")]


def _value(kind: Any, default: Any, metavar: str, text: str, *flag: str) -> tuple[Any, Any]:
    return Annotated[kind, Option(*flag, metavar=metavar, help=text)], default


def _switch(flag: str, text: str) -> tuple[Any, bool]:
    value = (lambda given: not given) if flag.startswith("--no-") else None  # --no-check gives check=False
    return Annotated[bool, Option(flag, help=text, callback=value)], False


SOLVING = {
    "method": _value(
        Literal["auto", "decomposition", "direct", "paths"],
        "auto",
        "NAME",
        "decomposition (Dantzig-Wolfe by wagon type), direct, paths (route generation), or auto (by size).",
    ),
    "check": _switch("--no-check", "Skip the independent check of the plan."),
    "whole_wagons": _switch("--whole-wagons", "Make every flow a whole number of wagons."),
    "extensions": _value(
        list[Path], [], "FILE", "A Python file with extend(model, problem). May be repeated.", "--extension"
    ),
    "solver": _value(str, "highs", "NAME", "highs, or any LP solver that Pyomo drives, such as glpk."),
    "time_limit": _value(float | None, None, "S", "Stop after S seconds with the best plan so far."),
    "gap": _value(float, 0.0, "G", "Stop within this fraction of the bound: 0.01 is 1%."),
    "engine": _value(
        Literal["auto", "pyomo", "arrays"],
        "auto",
        "NAME",
        "For decomposition: pyomo (live models), arrays (straight to HiGHS), or auto (by size; arrays in a study).",
    ),
    "recombine": _switch("--no-recombine", "For decomposition: plain Dantzig-Wolfe, without recombination."),
    "direct_check": _switch("--direct-check", "Check decomposition by the direct solve, however large the model."),
}
WORKERS = {
    "workers": _value(int | None, None, "N", "Tasks to run at once: one on each core unless given."),
    "scheduler": _value(str | None, None, "ADDRESS", "Run on a Dask cluster, such as tcp://HOST:8786."),
}
OUTPUT = {
    "out": _value(Path | None, None, "DIR", "Write the workbook, the JSON and report.html there."),
    "json": _switch("--json", "Print one JSON document instead of tables."),
}


def shared(*names: str) -> Callable[[Any], Any]:
    """Give a command these options after its own. It gets them under the library's names, by name or in `**given`."""

    def add(command: Any) -> Any:
        parameters = inspect.signature(command).parameters.values()
        listed = [p for p in parameters if p.kind is not p.VAR_KEYWORD and p.name not in names]
        for name in names:
            kind, default = (SOLVING | WORKERS | OUTPUT)[name]
            listed.append(inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=kind))
        command.__signature__ = inspect.Signature(listed)
        command.__annotations__ = {p.name: p.annotation for p in listed}
        return command

    return add
