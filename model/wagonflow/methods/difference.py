"""What differs between the formulation and the extended model. Rows are compared by their numbers."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence

import numpy as np

from wagonflow.changes import Changes, Key, Row
from wagonflow.lp.extract import LinearModel
from wagonflow.lp.program import LinearProgram


def compare(
    base: LinearModel, extended: LinearModel, variables: Sequence[Key], rows: Sequence[Key]
) -> tuple[Changes, dict[Key, int], list[int]]:
    """The changes; the position of each of `base`'s `rows` that is still there, even if moved; and of the added."""
    old, new = base.program, extended.program
    unclaimed = defaultdict(list)
    for i, content in enumerate(_contents(new)):
        unclaimed[content].append(i)
    kept: dict[Key, int] = {}
    same_constraint = extended.rows_of(base.constraints).tolist()
    contents = list(_contents(old))
    for moved in (False, True):
        for key, content, i in zip(rows, contents, same_constraint, strict=True):
            alike = unclaimed[content]
            if key not in kept and alike and (moved or i in alike):
                kept[key] = alike.pop(0 if moved else alike.index(i))

    by_row, added = new.matrix.tocsr(), []
    positions = sorted(i for alike in unclaimed.values() for i in alike)
    for i in positions:
        span = slice(*by_row.indptr[i : i + 2])
        terms = {variables[j]: float(a) for j, a in zip(by_row.indices[span], by_row.data[span], strict=True)}
        added.append(Row(("added", extended.constraints[i].name), terms, new.row_lower[i], new.row_upper[i]))

    def padded(values: np.ndarray, filler: float) -> np.ndarray:
        return np.pad(values, (0, len(variables) - len(values)), constant_values=filler)

    bounded = (new.lower != padded(old.lower, np.nan)) | (new.upper != padded(old.upper, np.nan))
    cost = new.cost - padded(old.cost, 0.0)
    changes = Changes(
        dropped=frozenset(rows) - kept.keys(),
        added=tuple(added),
        bounds={variables[j]: (float(new.lower[j]), float(new.upper[j])) for j in np.flatnonzero(bounded).tolist()},
        integer=frozenset(variables[j] for j in np.flatnonzero(extended.integer).tolist()),
        cost={variables[j]: float(cost[j]) for j in np.flatnonzero(cost).tolist()},
        constant=new.offset - old.offset,
    )
    return changes, kept, positions


def _contents(program: LinearProgram) -> Iterator[Hashable]:
    matrix = program.matrix.tocsr()
    columns, starts = matrix.indices.astype(np.int64), matrix.indptr.tolist()
    for i, limits in enumerate(zip(program.row_lower.tolist(), program.row_upper.tolist(), strict=True)):
        span = slice(starts[i], starts[i + 1])
        yield limits, columns[span].tobytes(), matrix.data[span].tobytes()
