"""How large an input may be. Each limit is far above a national network."""

from dataclasses import dataclass

from wagonflow.errors import InputError

MOST_ROWS = 250_000  # that are not blank, in all sheets together
MOST_CELLS = 5_000_000
MOST_FILE_MB = 100
MOST_UNPACKED_MB = 1_000
MOST_CONTENT_MB = 300  # unpacked, without the rows that are only formatted


class Unreadable(InputError):
    """A file cannot be read at all. The message is the end of a sentence that begins with its name."""


def require_within(amount: float, limit: int, what: str) -> None:
    """Refuse an input that is past a limit."""
    if amount > limit:
        raise Unreadable(f"it is past the limit of {limit:,} {what}. Delete what the plan does not need.")


@dataclass
class Budget:
    """Counts the rows and cells of one input, and refuses it as soon as there are too many."""

    rows: int = 0
    cells: int = 0

    def spend(self, rows: int, cells: int = 0) -> None:
        self.rows += rows
        self.cells += cells
        if self.rows > MOST_ROWS or self.cells > MOST_CELLS:
            require_within(self.rows, MOST_ROWS, "filled rows")
            require_within(self.cells, MOST_CELLS, "filled cells")
