"""Plan a railway's loaded and empty freight wagons.

The names below, and those that `wagonflow.decomposition` and `wagonflow.figures` export, are the
public surface. Each is imported on first use, so the command starts without waiting for Pyomo.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from wagonflow.errors import InputError, WagonflowError
    from wagonflow.problem import Problem
    from wagonflow.workbook import from_dataframes, read_workbook

__all__ = ["InputError", "Problem", "WagonflowError", "from_dataframes", "read_workbook"]

_HOMES = {
    "InputError": "errors",
    "WagonflowError": "errors",
    "Problem": "problem",
    "from_dataframes": "workbook",
    "read_workbook": "workbook",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'wagonflow' has no attribute {name!r}")
    return getattr(import_module(f"wagonflow.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
