"""From what a cell holds to the value that its column takes."""

import math
from datetime import timedelta
from typing import Any

from wagonflow.problem.columns import Column, Kind, Unusable
from wagonflow.problem.names import as_text, name_key
from wagonflow.workbook.convention import Convention
from wagonflow.workbook.grid import Grid, Measure
from wagonflow.workbook.numerals import duration, unit_divisor
from wagonflow.workbook.units import other_unit

YES_OR_NO = dict.fromkeys(["yes", "true", "sim", "verdadeiro"], True)
YES_OR_NO |= dict.fromkeys(["no", "false", "nao", "falso"], False)
_FLAGS = YES_OR_NO | dict.fromkeys("ystvx✓", True) | dict.fromkeys("nf", False)
_NO_LIMIT = {"inf", "infinity", "infinite", "infinito", "∞", "+∞", "unlimited", "ilimitado", "ilimitada"}
_NO_LIMIT |= {"nolimit", "semlimite"}


def is_unlimited(text: str) -> bool:
    """Whether the text is a word for no limit."""
    return name_key(text) in _NO_LIMIT and not text.startswith(("-", "−", "–"))


def _in_own_unit(cell: Measure, column: Column) -> float | Unusable:
    """The number as the same text would be read. A percentage is saved already divided."""
    is_share = cell.unit == "%"
    if divisor := unit_divisor(cell.unit, "", column):
        return round(cell.number * (100 // divisor), 14) if is_share else cell.number / divisor
    typed = f"{cell.number:.10%}".rstrip("0%").rstrip(".") + "%" if is_share else f"{as_text(cell.number)} {cell.unit}"
    return Unusable(f"{other_unit(typed, column)} Convert the value, and format the cell as a plain number.")


def understand(cell: Any, column: Column, convention: Convention, grid: Grid, at: int) -> Any:
    """The number or flag that the cell stands for. Anything else is left for the column to judge."""
    if isinstance(cell, Measure):
        return _in_own_unit(cell, column) if column.is_numeric else cell.number
    if isinstance(cell, str):
        if column.kind is Kind.FLAG:
            if any(map(str.isdigit, cell)):
                number = convention.number(cell, column, grid, at)
                return number if number in (0, 1) else cell
            return _FLAGS.get(name_key(cell), cell)
        if column.is_numeric:
            cell = convention.number(cell, column, grid, at)
    if isinstance(cell, str):
        if column.kind is Kind.LIMIT and is_unlimited(cell):
            return math.inf
        if column.unit == "days" and (time := duration(cell)) is not None:
            cell = time
    return cell / timedelta(days=1) if isinstance(cell, timedelta) and column.unit == "days" else cell
