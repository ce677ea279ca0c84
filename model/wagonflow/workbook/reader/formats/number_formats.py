"""What a cell's number format says about its number: a date, a time, a unit, or a code with leading zeros."""

import re
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import partial
from typing import Any

from wagonflow.problem.columns import Unusable
from wagonflow.workbook.reader.grid import EXCEL_EPOCH, Measure
from wagonflow.workbook.reader.units import is_unit

Converter = Callable[[float], Any]

_BUILT_IN = (
    dict.fromkeys([*range(14, 18), 22, *range(27, 32), 36, *range(50, 59)], "yyyy")
    | dict.fromkeys([*range(18, 22), *range(32, 36), 45, 47], "h")
    | {9: "0%", 10: "0%", 46: "[h]"}
)
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[(?!h+\]|m+\]|s+\])[^\]]*\]|general')
_NOT_SHOWN = re.compile(r'[_*].|\[[^\]]*\]|general|(?<![a-z])[0#?][0#?.,]*|["\\]')
_LONGEST_CLOCK_DAYS = 366  # above this, a number shown as a time of day is a date with a time


def converter(number: int, code: str | None, epoch_1904: bool) -> Converter | None:
    """How to read a number in this format, or None if it is a plain number."""
    whole = (code or _BUILT_IN.get(number, "")).lower()
    code = _LITERALS.sub("", whole).partition(";")[0]
    if whole.startswith(('"true";', '"verdadeiro";', "boolean")):
        return bool
    if unit := _unit(whole, code):
        return partial(Measure, unit=unit)
    epoch = datetime(1904, 1, 1) if epoch_1904 else EXCEL_EPOCH
    if re.fullmatch("00+", code):
        return lambda value: f"{value:0{len(code)}.0f}" if value.is_integer() else value
    if "[" in code:
        return partial(_moment, epoch, float("inf"))
    if re.search("[hs]", code) and "y" not in code:
        return partial(_moment, epoch, _LONGEST_CLOCK_DAYS)
    return partial(_moment, epoch, -float("inf")) if re.search("[dmy]", code) else None


def _unit(whole: str, bare: str) -> str:
    """The unit shown with a number. A comma after the digits scales it, so that the unit is not the value's."""
    if "%" in bare:
        return "%"
    if not re.search("[0#]|general", whole) or re.search(r"[0#],+(?![0#,])|[:\[]|s[.,]0", bare):
        return ""
    unit = " ".join(_NOT_SHOWN.sub("", whole).partition(";")[0].split())
    return unit if is_unit(unit) else ""


def _moment(epoch: datetime, longest_duration: float, days: float) -> timedelta | datetime | Unusable:
    try:
        return timedelta(days=days) if days <= longest_duration else epoch + timedelta(days=days)
    except (OverflowError, ValueError):
        return Unusable(f"{days:g} is formatted as a date or a time. Format the cell as a number.")
