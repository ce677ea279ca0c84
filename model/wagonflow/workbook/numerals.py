"""Numbers and lengths of time that were saved as text."""

import re
from datetime import timedelta

from wagonflow.problem.columns import Column
from wagonflow.problem.names import words
from wagonflow.workbook.units import UNIT_WORDS, foreign_units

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
