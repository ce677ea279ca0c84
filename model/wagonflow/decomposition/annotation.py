"""Which rows and variables belong to which block."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.core as pyo
from numpy import ndarray

from wagonflow.errors import ModelError
from wagonflow.lp.extract import LinearModel

MASTER = -1
_ATTRIBUTE = "_dantzig_wolfe_blocks"


def annotate(model: Any, blocks: Mapping[Any, Iterable[Any]]) -> None:
    """Name the model's blocks: each is a list of Pyomo Blocks or constraints. The rest is coupling.

    Members are looked into when the model is solved, so a constraint added to a Block later goes
    with it. A second call replaces the first.
    """
    listed: dict[Any, list[Any]] = {
        name: [members] if hasattr(members, "ctype") else list(members) for name, members in blocks.items()
    }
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


@dataclass(frozen=True)
class Partition:
    """The block of each row and column, as a position in `names`, or `MASTER`."""

    names: list[Hashable]
    rows: ndarray
    columns: ndarray

    @classmethod
    def whole(cls, linear: LinearModel) -> "Partition":
        """No blocks: the master is the whole model."""
        return cls([], np.full(len(linear.constraints), MASTER), np.full(len(linear.variables), MASTER))

    @classmethod
    def annotated(cls, linear: LinearModel) -> "Partition":
        """Rows go where the annotation puts them, and each variable follows the rows that use it."""
        blocks = getattr(linear.model, _ATTRIBUTE, None)
        if blocks is None:
            raise ModelError("The model has no blocks. Call annotate(model, {name: [blocks or constraints]}).")
        names, rows, columns = list(blocks), *(np.full(n, MASTER) for n in linear.program.matrix.shape)
        by_row = linear.program.matrix.tocsr()
        for k, name in enumerate(names):
            own = linear.rows_of(_constraints(blocks[name]))
            own = own[own >= 0]
            if (taken := own[rows[own] != MASTER]).size:
                raise ModelError(
                    f"{linear.constraints[taken[0]].name} is in two blocks, {names[rows[taken[0]]]!r} and "
                    f"{name!r}. List it in one, or in none to make it a coupling row."
                )
            used = by_row[own].indices
            if (taken := used[columns[used] != MASTER]).size:
                raise ModelError(
                    f"{linear.variables[taken[0]].name} is used by two blocks, {names[columns[taken[0]]]!r} and "
                    f"{name!r}. Move the constraint that joins them out of its block, to make it a coupling "
                    "row, or give each block its own copy of the variable and couple the copies."
                )
            rows[own], columns[used] = k, k
        return cls(names, rows, columns)


def _constraints(members: list[Any]) -> Iterator[Any]:
    for member in members:
        for item in member.values() if member.is_indexed() else [member]:
            if member.ctype is pyo.Block:
                yield from item.component_data_objects(pyo.Constraint, active=True)
            else:
                yield item
