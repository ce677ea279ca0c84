"""From what a cell holds to the value that its column takes: numbers and times as text, flags and limits."""

import math
import re
from collections import defaultdict
from collections.abc import Hashable
from datetime import timedelta
from typing import Any

from wagonflow.problem.columns import Column, Kind, Unusable
from wagonflow.problem.names import as_text, name_key, shown, words
from wagonflow.workbook.reader.grid import Grid, Measure
from wagonflow.workbook.reader.units import UNIT_WORDS, foreign_units, other_unit

_CURRENCY = r"(?:R\$|US\$|[$€£]|BRL|USD|EUR|GBP)"
_PARTS = re.compile(
    rf"'?(?P<before>[-+]?) ?{_CURRENCY}? ?(?P<sign>[-+]?) ?"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?[.,]?(?:e[-+]?\d+)?)"
    rf" ?{_CURRENCY}? ?(?P<unit>%|°|(?:/ ?)?[^\W\d][^\d%]*)?",
    re.IGNORECASE,
)
_DIGITS = {
    mark: re.compile(
        rf"[1-9]\d{{0,2}}([{group}' ])\d{{3}}(?:\1\d{{3}})*(?:[{mark}]\d*)?"  # in groups of three
        rf"|\d*(?:[{mark}]\d*)?(?:e[-+]?\d+)?",
        re.IGNORECASE,
    )
    for mark, group in (".,", ",.")
}
_SAME_SIGNS = str.maketrans("−–’０１２３４５６７８９．，", "--'0123456789.,")
_DURATIONS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"(?:(?P<days>\d+) ?(?:d|days?|dias?),? )?(?P<hours>\d+):(?P<minutes>[0-5]\d)"
        r"(?::(?P<seconds>[0-5]\d(?:\.\d+)?))?",
        r"(?:(?P<days>\d+) ?(?:d|days?|dias?),? ?)?(?P<hours>\d+) ?h(?: ?(?P<minutes>[0-5]?\d) ?(?:min|m)?)?",
        r"P(?=.*\d)(?:(?P<days>\d+)D)?(?:T(?:(?P<hours>\d+)H)?(?:(?P<minutes>\d+)M)?"
        r"(?:(?P<seconds>\d+(?:\.\d+)?)S)?)?",
    )
]
_IN_A_DAY = {"hour": 24, "minute": 24 * 60}
_LONGEST_NUMBER = 80


def readings(text: str, column: Column) -> dict[str, float]:
    """The number that the text is, for each decimal mark (`.` or `,`) that makes it one."""
    if len(text) > _LONGEST_NUMBER:
        return {}
    text = " ".join(text.translate(_SAME_SIGNS).split())
    if text.startswith("(") and text.endswith(")"):  # an accountant's negative
        text = f"-{text[1:-1]}"
    parts = _PARTS.fullmatch(text)
    if not parts or (parts["before"] and parts["sign"]):
        return {}
    sign = parts["before"] or parts["sign"]
    divisor = unit_divisor(parts["unit"] or "", sign, column)
    if not divisor:
        return {}
    digits = parts["digits"]
    return {
        mark: float(sign + re.sub(rf"[^\d{mark}eE+-]", "", digits).replace(",", ".")) / divisor
        for mark, pattern in _DIGITS.items()
        if pattern.fullmatch(digits)
    }


def unit_divisor(unit: str, sign: str, column: Column) -> int | None:
    """What brings a number in this unit to the column's, or None if the unit does not belong there."""
    if unit == "%":
        if column.unit == "%":
            return 1
        return 100 if column.name in ("factor", "probability") and not sign else None  # +20% could be 0.2 or 1.2
    if unit == "°":
        return 1 if column.unit == "degrees" else None
    typed = words(unit) if unit else []
    if column.unit == "days" and len(typed) == 1 and UNIT_WORDS.get(typed[0]) in _IN_A_DAY:
        return _IN_A_DAY[UNIT_WORDS[typed[0]]]
    if typed and not any(map(UNIT_WORDS.get, typed)):
        return None
    return 1 if all(word in UNIT_WORDS for word in typed) and not foreign_units(typed, column) else None


def duration(text: str) -> timedelta | None:
    """A length of time such as `36:00`, `1 day, 12:00:00`, `1d 12h` or `PT36H`."""
    for pattern in _DURATIONS:
        if len(text) <= _LONGEST_NUMBER and (match := pattern.fullmatch(" ".join(text.split()))):
            try:
                return timedelta(**{unit: float(amount) for unit, amount in match.groupdict("0").items()})
            except OverflowError:
                return None
    return None


_NAMES = {".": "point", ",": "comma"}


class Convention:
    """The decimal marks that the file's text shows. The nearest evidence wins: column, sheet, then file."""

    def __init__(self) -> None:
        self._evidence: dict[Hashable, dict[str, str]] = defaultdict(dict)  # scope -> mark -> an example
        self.decisions: dict[Hashable, str] = {}
        self.doubts: dict[Hashable, str] = {}  # decided by evidence from outside the sheet

    def observe(self, grid: Grid, at: int, cells: list[Any], column: Column, trusted: bool = True) -> None:
        """Take a column's evidence. That of the user's own columns is not trusted for any other."""
        for cell in dict.fromkeys(cell for cell in cells if type(cell) is str):
            if ("." in cell or "," in cell) and len(found := readings(cell, column)) == 1:
                [mark] = found
                for scope in self._scopes(grid, at)[: None if trusted else 1]:
                    self._evidence[scope].setdefault(mark, f"{shown(cell)} in {grid.title}")

    def number(self, text: str, column: Column, grid: Grid, at: int) -> float | str | Unusable:
        """The number that the text is; the text itself if it is none."""
        if text.isascii() and text.isdigit():
            return float(text)
        found = readings(text, column)
        possible = {n for n in found.values() if column.least <= n <= column.most} or set(found.values())
        if len(possible) < 2 or max(possible) < column.least:
            return min(possible, key=abs, default=text)
        scopes = self._scopes(grid, at)
        marks = next(filter(None, map(self._evidence.get, scopes)), {})
        if len(marks) == 1:
            [(mark, example)] = marks.items()
            reason = f"{example} has a decimal {_NAMES[mark]}"
            said = self.decisions if any(map(self._evidence.get, scopes[:2])) else self.doubts
            said.setdefault(scopes[0], _sentence(text, found[mark], grid, reason))
            return found[mark]
        if not marks and grid.delimiter == "," and "," not in text:
            reason = "a file with commas between its fields seldom has decimal commas"
            self.doubts.setdefault(scopes[0], _sentence(text, found["."], grid, reason))
            return found["."]
        low, high = map(as_text, sorted(possible, key=abs))
        why = f"the file has both {' and '.join(marks.values())}" if marks else "nothing in the file says which"
        return Unusable(
            f"the text {shown(text)} could be {low} or {high}, and {why}. "
            f"Save it as a number, or type {high} or {float(low):.4f}."
        )

    @staticmethod
    def _scopes(grid: Grid, at: int) -> list[Hashable]:
        """CSV files with different delimiters were not saved alike, so they say nothing of each other."""
        return [(grid.title, at), grid.title, (grid.delimiter,)]


def _sentence(text: str, number: float, grid: Grid, reason: str) -> str:
    return f"{shown(text)} in {grid.title} was read as {as_text(number)}, because {reason}."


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
