"""One problem's model, built, extended and read into arrays."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.core as pyo
from numpy import ndarray
from pyomo.common.gc_manager import PauseGC

from wagonflow.changes import Changes, Key, label
from wagonflow.clock import Clock
from wagonflow.errors import ModelError
from wagonflow.extensions import Extension, apply_extension
from wagonflow.formulation import add_routing, formulate
from wagonflow.lp.bounds import implied_upper
from wagonflow.lp.extract import TermReader, extract
from wagonflow.methods.difference import compare
from wagonflow.methods.stand_ins import add_stand_ins, guarding_routing
from wagonflow.problem import Problem

WAGON_FLOWS = ("carried", "loaded", "empty")
"""The variables that count wagons, and so are integers with whole wagons."""


class Statement:
    """The model that a method solves, and where the formulation's variables and rows are in it.

    Attributes:
        base: the formulation as arrays, before any extension.
        linear: the same after the extensions. Its first columns are those of `base`.
        variables: the key of each column of `linear`.
        rows: for each row of the formulation that still stands, moved or rewritten, its row in `linear`.
        added_rows: the row in `linear` of each of `changes.added`.
        totals: the four costs and the revenue, each as a vector over the columns of `base`.
    """

    def __init__(self, problem: Problem, extensions: Sequence[Extension], by_arcs: bool, clock: Clock) -> None:
        def routing(block: Any, problem: Problem, k: str) -> None:
            clock.check()
            (add_routing if by_arcs else add_stand_ins)(block, problem, k)

        self.problem, self.by_arcs, self.changes = problem, by_arcs, Changes()
        with PauseGC():
            self.model = formulate(problem, routing)
            self.linear = self.base = extract(self.model, clock)
            self.variables = [key for key, _ in _keyed(self.model, pyo.Var)]
            self.base_rows = {key: i for i, (key, _) in enumerate(_keyed(self.model, pyo.Constraint))}
            self.rows = self.base_rows
            self.added_rows: list[int] = []
            self.totals = {name: self._vector(cost) for name, cost in self.model.cost.items()}
            self.totals["revenue"] = self._vector(self.model.revenue)
        if extensions:
            self._extend(extensions, clock)

    @cached_property
    def columns(self) -> dict[Key, int]:
        """The column of each variable."""
        return {key: j for j, key in enumerate(self.variables)}

    @cached_property
    def penalty(self) -> ndarray:
        """The penalty's part of the costs, over all columns."""
        return np.pad(self.totals["penalty"], (0, len(self.variables) - len(self.base.variables)))

    @cached_property
    def reach(self) -> ndarray:
        """Upper bounds on the columns, with those that the demand rows imply."""
        demand_rows = [i for key, i in self.rows.items() if key[0] == "demand"]
        return implied_upper(self.linear.program, np.isin(np.arange(len(self.linear.constraints)), demand_rows))

    def in_families(self, *families: str) -> ndarray:
        """Which columns belong to these families of variables."""
        return np.isin(self._families, families)

    @cached_property
    def _families(self) -> ndarray:
        return np.array([key[0] for key in self.variables])

    def _vector(self, expression: Any) -> ndarray:
        terms = TermReader().read(expression)[1]
        vector = np.zeros(len(self.variables))
        vector[self.base.columns_by_id(terms)] = list(terms.values())
        return vector

    def _extend(self, extensions: Sequence[Extension], clock: Clock) -> None:
        for extension in extensions:
            with guarding_routing(self.model, extension, built=self.by_arcs):
                apply_extension(extension, self.model, self.problem)
        for key, variable in zip(self.variables, self.base.variables, strict=True):
            if variable.fixed:  # as bounds, so that every variable of the formulation keeps its column
                _fix_by_bounds(variable, key)
        with PauseGC():
            self.linear = extract(self.model, clock, first=self.base.variables)
        self.variables += [("added", v.name) for v in self.linear.variables[len(self.variables) :]]
        self.changes, self.rows, self.added_rows = compare(self.base, self.linear, self.variables, list(self.base_rows))
        for key, constraint in _keyed(self.model, pyo.Constraint):
            if key in self.changes.dropped and (row := self.linear.rows_of([constraint])[0]) >= 0:
                self.rows[key] = int(row)


def _keyed(model: Any, kind: Any) -> Iterator[tuple[Key, Any]]:
    """Variables or constraints in Pyomo's order. A demand's rows have one key, in its block or out of it."""
    for component in model.component_objects(kind):
        family, block = component.local_name, component.parent_block()
        prefix = (family,) if block is model or family in ("demand", "minimum") else (family, block.index())
        for index, item in component.items():
            yield prefix + (index if type(index) is tuple else () if index is None else (index,)), item


def _fix_by_bounds(variable: Any, key: Key) -> None:
    if variable.value is None or not np.isfinite(variable.value):
        raise ModelError(f"An extension fixes {label(key)} without a value. Give one, as in .fix(0).")
    variable.unfix()
    variable.bounds = variable.value, variable.value
