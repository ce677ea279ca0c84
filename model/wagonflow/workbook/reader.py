"""From a workbook on disk to a problem."""

import os
from pathlib import Path

from wagonflow.errors import InputError
from wagonflow.problem import Problem, Source
from wagonflow.problem.names import printable
from wagonflow.workbook.formats import load_grids
from wagonflow.workbook.interpretation import interpret
from wagonflow.workbook.limits import Unreadable


def read_workbook(path: str | os.PathLike[str]) -> Problem:
    """Read an `.xlsx`, `.xlsm`, `.xls` or `.ods` file, or a folder of CSV files.

    Raises an `InputError` that lists every problem with its sheet, cell and remedy.
    """
    path = Path(path)
    try:
        grids, sha256 = load_grids(path)
        return interpret(grids, Source(printable(path.name or path.resolve().name), sha256, path=str(path.resolve())))
    except Unreadable as error:
        raise InputError(f"Cannot read {printable(str(path))}: {error}") from error.__cause__
