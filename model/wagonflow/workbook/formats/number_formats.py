"""What a cell's number format says about its number: a date, a time, or a code with leading zeros."""

import re
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import partial
from typing import Any

from wagonflow.problem.columns import Unusable
from wagonflow.workbook.grid import EXCEL_EPOCH

Converter = Callable[[float], Any]

_BUILT_IN = (
    dict.fromkeys([*range(14, 18), 22, *range(27, 32), 36, *range(50, 59)], "yyyy")
    | dict.fromkeys([*range(18, 22), *range(32, 36), 45, 47], "h")
    | {46: "[h]"}
)
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[(?!h+\]|m+\]|s+\])[^\]]*\]|general')
_LONGEST_CLOCK_DAYS = 366  # above this, a number shown as a time of day is a date with a time


def converter(number: int, code: str | None, epoch_1904: bool) -> Converter | None:
    """How to read a number in this format, or None if it is a plain number."""
    code = _LITERALS.sub("", (code or _BUILT_IN.get(number, "")).lower()).partition(";")[0]
    epoch = datetime(1904, 1, 1) if epoch_1904 else EXCEL_EPOCH
    if re.fullmatch("00+", code):
        return lambda value: f"{value:0{len(code)}.0f}" if value.is_integer() else value
    if "[" in code:
        return partial(_moment, epoch, float("inf"))
    if re.search("[hs]", code) and "y" not in code:
        return partial(_moment, epoch, _LONGEST_CLOCK_DAYS)
    return partial(_moment, epoch, -float("inf")) if re.search("[dmy]", code) else None


def _moment(epoch: datetime, longest_duration: float, days: float) -> timedelta | datetime | Unusable:
    try:
        return timedelta(days=days) if days <= longest_duration else epoch + timedelta(days=days)
    except (OverflowError, ValueError):
        return Unusable(f"{days:g} is formatted as a date or a time. Format the cell as a number.")
