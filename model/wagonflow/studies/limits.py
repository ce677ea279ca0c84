"""The cells that limit a plan, and the row of the model that each of them bounds."""

from collections.abc import Iterator

from wagonflow.problem import Problem
from wagonflow.studies.uncertainty import Cell

LIMITS = {
    ("sections", "capacity_t"): "traction",
    ("wagons", "fleet"): "fleet",
    ("terminals", "unload_t"): "terminal",
    ("services", "max_tonnes_per_day"): "service",
}
"""Each sheet and column, with its family of rows. A market's tonnes are not here, since more may mean more penalty."""


def limit_in(problem: Problem, cell: Cell) -> float | None:
    """A limit's value, or None if it is blank."""
    return getattr(getattr(problem, cell.sheet)[cell.row], cell.column)


def limit_rows(problem: Problem) -> Iterator[tuple[str, str, Cell]]:
    """The family, the index and the cell of each row. A closed section has none, and a blank limit is left out."""
    for (sheet, column), family in LIMITS.items():
        rows = {id: id for id in getattr(problem, sheet)}
        if family == "traction":
            rows = {a.id: a.section for a in problem.arcs.values()}
        for index, row in rows.items():
            if limit_in(problem, cell := Cell(sheet, column, row)) is not None:
                yield family, index, cell
