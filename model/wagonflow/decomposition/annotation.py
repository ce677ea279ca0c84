"""Which rows and variables belong to which block."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.core as pyo
from numpy import ndarray
from pyomo.core.base.indexed_component_slice import IndexedComponent_slice
from scipy import sparse

from wagonflow.errors import ModelError
from wagonflow.lp.extract import LinearModel, active_constraints, require_concrete
from wagonflow.lp.program import LinearProgram

MASTER = -1
_ATTRIBUTE = "_dantzig_wolfe_blocks"


def annotate(model: Any, blocks: Mapping[Any, Iterable[Any]]) -> None:
    """Name the model's blocks: each is a list of Pyomo Blocks, constraints or slices of them. The rest is coupling.

    Members are looked into when the model is solved, so a constraint added to a Block later goes
    with it. A second call replaces the first.
    """
    require_concrete(model)
    if not isinstance(blocks, Mapping):
        raise ModelError(f"The blocks are a {type(blocks).__name__}. Give a dict: {{name: [blocks or constraints]}}.")
    listed = {name: list(_members(members)) for name, members in blocks.items()}
    for name, members in listed.items():
        for member in members:
            if getattr(member, "ctype", None) not in (pyo.Block, pyo.Constraint):
                raise ModelError(
                    f"Block {name!r} lists {member}, which is neither a Block nor a constraint. "
                    "List only those: variables follow the constraints that use them."
                )
            if member.model() is not model.model():
                raise ModelError(f"Block {name!r} lists {member.name} of another model. List this model's own.")
    setattr(model, _ATTRIBUTE, listed)


def _members(given: Any) -> Iterator[Any]:
    """The components in a list, with each slice taken as it stands now."""
    if isinstance(given, IndexedComponent_slice):
        yield from given
    elif hasattr(given, "ctype") or isinstance(given, str) or not isinstance(given, Iterable):
        yield given
    else:
        for member in given:
            yield from _members(member)


@dataclass(frozen=True)
class Partition:
    """A model in block-angular form: the block of each row and column of `program`, or `MASTER`.

    A linking variable, which several blocks use, stays in the master. Each of those blocks gets a copy, and a
    coupling row  copy - variable = 0.  The copies and their rows come last. `original` gives the model's column
    for every column.
    """

    linear: LinearModel
    names: list[Hashable]
    program: LinearProgram
    rows: ndarray
    columns: ndarray
    original: ndarray

    @classmethod
    def annotated(cls, linear: LinearModel) -> "Partition":
        """Rows go where the annotation puts them, and each variable follows the rows that use it."""
        names, rows = _row_blocks(linear)
        program, (m, n) = linear.program, linear.program.matrix.shape
        entries = program.matrix.tocoo()
        block = rows[entries.row]
        inside = block != MASTER
        columns = np.full(n, MASTER)
        columns[entries.col[inside]] = block[inside]
        is_linking = np.zeros(n, dtype=bool)
        is_linking[entries.col[inside & (columns[entries.col] != block)]] = True
        if not is_linking.any():
            return cls(linear, names, program, rows, columns, np.arange(n))

        moved = inside & is_linking[entries.col]
        (linking, owner), copy = np.unique([entries.col[moved], block[moved]], axis=1, return_inverse=True)
        place, count = entries.col.astype(int), len(linking)
        place[moved] = n + copy.ravel()
        original, unit = np.append(np.arange(n), linking), sparse.eye_array(n + count, format="csr")
        split = replace(
            program,
            cost=np.pad(program.cost, (0, count)),
            lower=program.lower[original],
            upper=program.upper[original],
            matrix=sparse.csc_array((entries.data, (entries.row, place)), shape=(m, n + count)),
        ).with_rows(np.zeros(count), unit[n:] - unit[linking], np.zeros(count))
        columns = np.append(np.where(is_linking, MASTER, columns), owner)
        return cls(linear, names, split, np.append(rows, np.full(count, MASTER)), columns, original)

    def with_limits_of(self, program: LinearProgram) -> LinearProgram:
        """`self.program`, with the limits that `program` gives the model's own rows and columns."""
        return self.program.with_limits_of(program, *map(np.arange, program.matrix.shape))

    def column_names(self, columns: ndarray) -> list[str]:
        """A copy has its variable's name."""
        return [self.linear.variables[j].name for j in self.original[columns]]

    def row_names(self, rows: ndarray) -> list[str]:
        """The row that ties a copy to its variable is `link[variable,block]`."""
        m, n = self.linear.program.matrix.shape

        def link(copy: int) -> str:
            return f"link[{self.linear.variables[self.original[copy]].name},{self.names[self.columns[copy]]}]"

        return [self.linear.constraints[i].name if i < m else link(i - m + n) for i in rows]

    def by_constraint(self, rows: ndarray, figures: ndarray) -> "ByConstraint":
        """A figure for each of these rows that is the model's own."""
        constraints = self.linear.constraints
        pairs = zip(rows.tolist(), figures.tolist(), strict=True)
        return ByConstraint((constraints[i], figure + 0.0) for i, figure in pairs if i < len(constraints))


class ByConstraint(dict[Any, float]):
    """A figure for each constraint, which its name finds too."""

    def __missing__(self, name: Any) -> float:
        return self._by_name[name]

    def __contains__(self, key: object) -> bool:
        return key in self._by_name if isinstance(key, str) else super().__contains__(key)

    def get(self, key: Any, default: Any = None) -> Any:
        return self[key] if key in self else default  # noqa: SIM401

    @cached_property
    def _by_name(self) -> dict[str, float]:
        return {row.name: figure for row, figure in self.items()}


def _row_blocks(linear: LinearModel) -> tuple[list[Hashable], ndarray]:
    blocks = getattr(linear.model, _ATTRIBUTE, None)
    if blocks is None:
        raise ModelError("The model has no blocks. Call annotate(model, {name: [blocks or constraints]}).")
    names, rows = list(blocks), np.full(len(linear.constraints), MASTER)
    for k, name in enumerate(names):
        own = linear.rows_of(_constraints(blocks[name]))
        own = own[own >= 0]
        if (taken := own[rows[own] != MASTER]).size:
            raise ModelError(
                f"{linear.constraints[taken[0]].name} is in two blocks, {names[rows[taken[0]]]!r} and "
                f"{name!r}. List it in one, or in none to make it a coupling row."
            )
        rows[own] = k
    return names, rows


def _constraints(members: list[Any]) -> Iterator[Any]:
    for member in members:
        for item in member.values() if member.is_indexed() else [member]:
            if member.ctype is pyo.Block:
                yield from active_constraints(item)
            else:
                yield item
