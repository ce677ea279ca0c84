"""Numbers, lists and users' words in sentences."""

import re
from collections.abc import Sequence


def number(value: float | None) -> str:
    """With thousands separators and two decimals, or more if it is small; a whole number has none."""
    if value is None:
        return ""
    if value and abs(value) < 1:
        return f"{value:.3g}"
    return f"{value + 0.0:,.2f}".removesuffix(".00")


def counted(count: int, noun: str) -> str:
    """`1 row`, `2 rows`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str], most: int = 5) -> str:
    """The first few, and how many more there are."""
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def printable(text: str) -> str:
    """With control characters spelt out, so that a user's text cannot drive the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda match: repr(match[0])[1:-1], text)
