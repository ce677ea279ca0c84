"""Whether `1.401` is a little over one, or over a thousand: decided from the file's other numbers."""

from collections import defaultdict
from collections.abc import Hashable
from typing import Any

from wagonflow.problem.columns import Column, Unusable
from wagonflow.problem.names import as_text, shown
from wagonflow.workbook.grid import Grid
from wagonflow.workbook.numerals import readings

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
            remarks = self.decisions if any(map(self._evidence.get, scopes[:2])) else self.doubts
            remarks.setdefault(scopes[0], _sentence(text, found[mark], grid, reason))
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
