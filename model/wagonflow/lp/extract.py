"""From a Pyomo model to arrays, and the values back."""

from array import array
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
import pyomo.core as pyo
from numpy import ndarray
from pyomo.core.base.component import ActiveComponent
from pyomo.repn.linear import LinearRepnVisitor
from scipy import sparse

from wagonflow.clock import Clock
from wagonflow.errors import ModelError
from wagonflow.lp.program import ZERO, LinearProgram


@dataclass(frozen=True)
class LinearModel:
    """A Pyomo model as a minimisation: a row for each active constraint, a column for each unfixed variable.

    `sense` is -1 if the model maximises, and the program's costs are then the negated ones.
    """

    model: Any
    program: LinearProgram
    variables: list[Any]
    constraints: list[Any]
    integer: ndarray
    sense: int

    @cached_property
    def _columns(self) -> dict[int, int]:
        return {id(variable): j for j, variable in enumerate(self.variables)}

    @cached_property
    def _rows(self) -> dict[int, int]:
        return {id(constraint): i for i, constraint in enumerate(self.constraints)}

    def columns_by_id(self, identities: Iterable[int]) -> ndarray:
        """The column of each variable, given its `id`."""
        return np.array([self._columns[identity] for identity in identities], dtype=int)

    def rows_of(self, constraints: Iterable[Any]) -> ndarray:
        """Each constraint's row, or -1 if it is not active."""
        return np.array([self._rows.get(id(constraint), -1) for constraint in constraints], dtype=int)

    def crossed_bounds(self) -> list[Any]:
        """The constraints and variables whose lower bound is above their upper one."""
        rows = np.flatnonzero(self.program.row_lower > self.program.row_upper)
        columns = np.flatnonzero(self.program.lower > self.program.upper)
        return [self.constraints[i] for i in rows] + [self.variables[j] for j in columns]

    def in_conflict(self, duals: ndarray) -> list[Any]:
        """What cannot hold together, given the duals that ended phase 1."""
        return self.crossed_bounds() or [self.constraints[i] for i in np.flatnonzero(abs(duals) > ZERO)]

    def load(self, x: ndarray) -> None:
        """Give every variable its value."""
        for variable, value in zip(self.variables, x.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)


def active_objective(model: Any) -> Any:
    """The model's one active objective."""
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        found = ", ".join(objective.name for objective in objectives) or "none"
        raise ModelError(f"The model needs exactly one active objective, and has: {found}. Keep one active.")
    return objectives[0]


def extract(model: Any, clock: Clock, first: Iterable[Any] = ()) -> LinearModel:
    """Read the model as it stands, with parameters and fixed variables at their present values.

    The variables in `first` get the first columns.
    """
    _refuse_other_components(model)
    objective = active_objective(model)
    constraints = list(model.component_data_objects(pyo.Constraint, active=True))
    reader = TermReader()
    reader.variables.update((id(v), v) for v in chain(first, model.component_data_objects(pyo.Var)) if not v.fixed)

    starts, identities, coefficients, limits = [0], array("q"), array("d"), []
    for component in [*constraints, objective]:
        clock.check()
        lower, terms, constant, upper = reader.read(component)
        identities.extend(terms)
        coefficients.extend(terms.values())
        starts.append(len(identities))
        limits.append((lower - constant, upper - constant))

    variables = list(reader.variables.values())
    known = np.array(list(reader.variables), dtype=np.int64)
    order = np.argsort(known)
    columns = order[np.searchsorted(known, identities, sorter=order)]
    rows = sparse.csr_array((coefficients, columns, starts), shape=(len(limits), len(variables)))
    if (bad := np.flatnonzero(~np.isfinite(rows.data))).size:
        raise _not_a_number([*constraints, objective][np.searchsorted(starts, bad[0], side="right") - 1])

    sense = int(objective.sense)
    bounds = np.array([v.bounds for v in variables], dtype=float).reshape(-1, 2)
    row_lower, row_upper = np.array(limits).T[:, :-1]
    program = LinearProgram(
        cost=sense * rows[[-1]].toarray()[0],
        lower=np.where(np.isnan(bounds[:, 0]), -np.inf, bounds[:, 0]),
        upper=np.where(np.isnan(bounds[:, 1]), np.inf, bounds[:, 1]),
        matrix=rows[:-1].tocsc(),
        row_lower=row_lower,
        row_upper=row_upper,
        offset=sense * constant,
    )
    used = np.bincount(columns, minlength=len(variables)) > 0
    return LinearModel(model, program, variables, constraints, _integer(variables) & used, sense)


class TermReader:
    """Pyomo's own expression walker, with errors that name the component."""

    def __init__(self) -> None:
        self._visitor = LinearRepnVisitor({})
        self.variables: dict[int, Any] = self._visitor.var_map

    def read(self, component: Any) -> tuple[float, dict[int, float], float, float]:
        """A constraint or objective as: lower, coefficient by `id(variable)`, constant, upper."""
        try:
            is_row = component.ctype is pyo.Constraint
            lower, body, upper = component.to_bounded_expression(True) if is_row else (None, component.expr, None)
            form = self._visitor.walk_expression(body)
        except (ValueError, ArithmeticError) as error:
            raise ModelError(f"{component.name} cannot be evaluated: {error} Mend its data.") from error
        if form.nonlinear is not None:
            raise ModelError(
                f"{component.name} is not linear: it holds {str(form.nonlinear)[:120]}. "
                "Linearise the term, or fix the variables that make it nonlinear."
            )
        numbers = [form.constant, *form.linear.values()]
        if not set(map(type, numbers)) <= pyo.native_numeric_types or not abs(form.constant) < np.inf:
            raise _not_a_number(component)
        return (-np.inf if lower is None else lower, form.linear, form.constant, np.inf if upper is None else upper)


def _not_a_number(component: Any) -> ModelError:
    return ModelError(
        f"{component.name} holds a value that is missing, infinite or not a number. "
        "Give each parameter and fixed variable in it a finite value."
    )


def _integer(variables: list[Any]) -> ndarray:
    """Which variables take whole values only. A domain with other gaps in it is refused."""
    steps = {}
    for variable in {id(v.domain): v for v in variables}.values():
        steps[id(variable.domain)] = step = variable.domain.get_interval()[2]
        if step not in (0, 1):
            raise ModelError(f"{variable.name} has the domain {variable.domain}. Use an interval instead.")
    return np.array([steps[id(v.domain)] for v in variables], dtype=bool)


def _refuse_other_components(model: Any) -> None:
    """SOS, logical and disjunctive components would otherwise be ignored in silence."""
    for kind in model.collect_ctypes(active=True) - {pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix}:
        if issubclass(kind, ActiveComponent):
            for component in model.component_data_objects(kind, active=True):
                raise ModelError(
                    f"{component.name} is a {kind.__name__}, which a linear program cannot hold. "
                    "Write it as linear constraints, or deactivate it."
                )
