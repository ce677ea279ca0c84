"""From arrays to a Pyomo model."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr import LinearExpression

from wagonflow.lp.program import LinearProgram

Layout = Mapping[str, Sequence[Hashable]]
"""Component names with their indices, covering a program's columns, or its rows, in order."""


def to_pyomo(program: LinearProgram, columns: Layout, rows: Layout, name: str, sense: int = 1) -> Any:
    """A model of its own that states `program`; with `sense` -1, as the maximisation it stands for."""
    model = pyo.ConcreteModel(name=name)
    variables: list[Any] = []
    for label, index in columns.items():
        model.add_component(label, pyo.Var(list(index)))
        variables.extend(model.component(label).values())
    for variable, lower, upper in zip(variables, program.lower, program.upper, strict=True):
        variable.bounds = _finite(lower), _finite(upper)

    def total(positions: np.ndarray, coefficients: np.ndarray) -> Any:
        return LinearExpression(linear_coefs=coefficients.tolist(), linear_vars=[variables[j] for j in positions])

    places: list[tuple[Any, Hashable]] = []
    for label, index in rows.items():
        model.add_component(label, pyo.Constraint(list(index)))
        places.extend((model.component(label), key) for key in index)
    matrix = program.matrix.tocsr()
    for i, (family, key) in enumerate(places):
        span = slice(matrix.indptr[i], matrix.indptr[i + 1])
        lower, upper = _finite(program.row_lower[i]), _finite(program.row_upper[i])
        body = total(matrix.indices[span], matrix.data[span])
        if lower is not None or upper is not None:
            family[key] = (body, lower) if lower == upper else (lower, body, upper)

    priced = np.flatnonzero(program.cost)
    expression = total(priced, sense * program.cost[priced]) + sense * program.offset
    model.objective = pyo.Objective(expr=expression, sense=sense)
    return model


def _finite(bound: float) -> float | None:
    return float(bound) if np.isfinite(bound) else None
