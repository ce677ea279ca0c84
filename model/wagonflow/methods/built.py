"""One problem's model: built, extended, read into arrays, and compared with the formulation."""

import gc
import logging
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import psutil
import pyomo.core as pyo
from numpy import ndarray

from wagonflow.clock import Clock
from wagonflow.errors import InputError, ModelError
from wagonflow.evidence import Changes, Key, Row, label
from wagonflow.extensions import Extension, apply_extension
from wagonflow.formulation import add_routing, formulate
from wagonflow.lp.extract import extract
from wagonflow.lp.program import LinearProgram
from wagonflow.methods.stand_ins import SUMS, OnDemand, add_stand_ins, standing_in
from wagonflow.problem import Problem

log = logging.getLogger("wagonflow")

WAGON_FLOWS = ("carried", "loaded", "empty")
"""The variables that count wagons, and so are integers with whole wagons."""

AUTO_VARIABLES = 100_000
"""`auto` decomposes by wagon type while the arc model has at most this many variables."""

SLOW_VARIABLES = 500_000
"""Beyond this, the arc model takes most of a minute, or more."""

BYTES_A_VARIABLE = 3_000
"""Roughly the peak memory of a run on the arc model, in Pyomo and HiGHS together."""


class BuiltModel:
    """The model that a method solves, and where the formulation's variables and rows are in it.

    Attributes:
        by_arcs: whether it is the arc model. If not, stand-ins take the place of the routing.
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
            if by_arcs:
                add_routing(block, problem, k)
            else:
                add_stand_ins(block, problem, k, is_extended=bool(extensions))

        if by_arcs:
            _require_room(problem)
        self.problem, self.by_arcs, self.changes = problem, by_arcs, Changes()
        with _collector_paused():
            self.model = formulate(problem, routing)
            self.linear = self.base = extract(self.model, clock, self.model.component_data_objects(pyo.Var))
            self.variables = [key for key, _ in _keyed(self.model, pyo.Var)]
            self.base_rows = {key: i for i, (key, _) in enumerate(_keyed(self.model, pyo.Constraint))}
            self.rows = self.base_rows
            self.added_rows: list[int] = []
            self._bounded: list[int] = []
            totals = {**self.model.cost, "revenue": self.model.revenue}
            self.totals = dict(zip(totals, self.base.vectors(totals.values()), strict=True))
        if extensions:
            self._extend(extensions, clock)

    @property
    def program(self) -> LinearProgram:
        return self.linear.program

    @cached_property
    def columns(self) -> dict[Key, int]:
        """The column of each variable, but for the arc model's many `loaded` that no extension bounds."""
        wanted = ~self.in_families("loaded")
        wanted[self._bounded] = True
        return {self.variables[j]: j for j in np.flatnonzero(wanted).tolist()}

    @cached_property
    def penalty(self) -> ndarray:
        """The penalty's part of the costs, over all columns."""
        return np.pad(self.totals["penalty"], (0, len(self.variables) - len(self.base.variables)))

    @cached_property
    def limits(self) -> dict[Key, int]:
        """The rows that can be a bottleneck: traction, fleets, and the inequalities that extensions added.

        One that only ties an added variable to the flows, as in  gross_t <= pull · locomotives,  is no such limit.
        """
        limits = {key: i for key, i in self.rows.items() if key[0] in ("traction", "fleet")}
        rewritten = set(self.rows.values()) if self.added_rows else ()
        for row, i in zip(self.changes.added, self.added_rows, strict=True):
            is_tie = 0 in (row.lower, row.upper) and any(v[0] == "added" for v in row.terms)
            if i not in rewritten and row.lower < row.upper and not is_tie:
                limits[row.key] = i
        return limits

    def rows_in(self, *families: str) -> ndarray:
        """The rows of `linear` in these families of the formulation."""
        return np.array([i for key, i in self.rows.items() if key[0] in families], dtype=int)

    def in_families(self, *families: str) -> ndarray:
        """Which columns belong to these families of variables."""
        names, family = self._families
        return np.isin(family, [names[name] for name in families if name in names])

    @cached_property
    def _families(self) -> tuple[dict[str, int], ndarray]:
        names: dict[str, int] = {}
        return names, np.array([names.setdefault(key[0], len(names)) for key in self.variables], dtype=np.int8)

    def _extend(self, extensions: Sequence[Extension], clock: Clock) -> None:
        for extension in extensions:
            with standing_in(self.model, extension, self.by_arcs):
                apply_extension(extension, self.model, self.problem)
        with _collector_paused():
            made = {id(v): (key, v) for key, v in _keyed(self.model, pyo.Var, only=OnDemand)}
            altered = [(key, v) for key, v in made.values() if v.parent_component().is_altered(v)]
            ours = [*zip(self.variables, self.base.variables, strict=True), *altered]
            is_barred = [*(self.base.program.upper == 0), *(v.parent_component().is_barred(v) for _, v in altered)]
            for (key, variable), barred in zip(ours, is_barred, strict=True):
                _settle(variable, key, barred)
            others = (v for v in self.model.component_data_objects(pyo.Var) if id(v) not in made)
            self.linear = extract(self.model, clock, [*(v for _, v in ours), *others])
            for v in self.linear.variables[len(self.variables) :]:
                self.variables.append(made[id(v)][0] if id(v) in made else ("added", v.name))
            self._compare({key for key, _ in altered})

    def _compare(self, altered: set[Key]) -> None:
        """Find the `changes`. Rows are compared by their numbers, so one that only moved is no change."""
        old, new, variables = self.base.program, self.program, self.variables
        unclaimed = defaultdict(list)
        for i, content in enumerate(_contents(new)):
            unclaimed[content].append(i)
        self.rows = {}
        same_constraint, contents = self.linear.rows_of(self.base.constraints).tolist(), list(_contents(old))
        for moved in (False, True):
            for key, content, i in zip(self.base_rows, contents, same_constraint, strict=True):
                alike = unclaimed[content]
                if key not in self.rows and alike and (moved or i in alike):
                    self.rows[key] = alike.pop(0 if moved else alike.index(i))

        by_row, added = new.matrix.tocsr(), []
        self.added_rows = sorted(i for alike in unclaimed.values() for i in alike)
        for i in self.added_rows:
            span = slice(*by_row.indptr[i : i + 2])
            terms = {variables[j]: float(a) for j, a in zip(by_row.indices[span], by_row.data[span], strict=True)}
            added.append(Row(("added", self.linear.constraints[i].name), terms, new.row_lower[i], new.row_upper[i]))

        n = len(old.cost)
        self._bounded = np.flatnonzero((new.lower[:n] != old.lower) | (new.upper[:n] != old.upper)).tolist()
        self._bounded += [j for j, key in enumerate(variables[n:], n) if key[0] == "added" or key in altered]
        cost = new.cost - np.pad(old.cost, (0, len(variables) - n))
        self.changes = Changes(
            dropped=frozenset(self.base_rows) - self.rows.keys(),
            added=tuple(added),
            bounds={variables[j]: (float(new.lower[j]), float(new.upper[j])) for j in self._bounded},
            integer=frozenset(variables[j] for j in np.flatnonzero(self.linear.integer).tolist()),
            cost={variables[j]: float(cost[j]) for j in np.flatnonzero(cost).tolist()},
            constant=new.offset - old.offset,
        )
        for key, constraint in _keyed(self.model, pyo.Constraint) if self.changes.dropped else ():
            if key in self.changes.dropped and (row := self.linear.rows_of([constraint])[0]) >= 0:
                self.rows[key] = int(row)


def arc_variables(problem: Problem) -> int:
    """How many variables the arc model has."""
    loads = sum(map(len, problem.loads.values()))
    return (loads + len(problem.wagons)) * len(problem.arcs) + loads + len(problem.demands)


def _require_room(problem: Problem) -> None:
    """Refuse to build an arc model that would not fit in memory."""
    size = arc_variables(problem)
    remedy = "The method paths never builds it, and takes any extension that leaves the routing rows alone."
    if size > AUTO_VARIABLES and size * BYTES_A_VARIABLE > (free := free_bytes()):
        raise InputError(
            f"The arc model has {size:,} variables. It needs about {size * BYTES_A_VARIABLE / 1e9:,.1f} GB "
            f"of memory, and {free / 1e9:,.1f} GB is free. {remedy}"
        )
    if size > SLOW_VARIABLES:
        log.warning(f"The arc model has {size:,} variables, and may take long. {remedy}")


def free_bytes() -> int:
    """What the machine has free, within any limit on this container or process."""
    limits = [psutil.virtual_memory().available]
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            limits.append(int(Path("/sys/fs/cgroup", name).read_text()))
    with suppress(AttributeError):  # not every system has such limits
        limits.append(psutil.Process().rlimit(psutil.RLIMIT_AS)[0])
    return min(limit for limit in limits if limit > 0)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """As Pyomo's PauseGC, which raises an error if two threads overlap."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _keyed(model: Any, kind: Any, only: Any = object) -> Iterator[tuple[Key, Any]]:
    """Variables or constraints in Pyomo's order. A demand's rows have one key, in its block or out of it."""
    for component in (c for c in model.component_objects(kind) if isinstance(c, only)):
        family, block = component.local_name, component.parent_block()
        prefix = (family,) if block is model or family in ("demand", "minimum") else (family, block.index())
        for index, item in component.items():
            yield prefix + (index if type(index) is tuple else () if index is None else (index,)), item


def _contents(program: LinearProgram) -> Iterator[Hashable]:
    matrix = program.matrix.tocsr()
    columns, starts = matrix.indices.astype(np.int64), matrix.indptr.tolist()
    for i, limits in enumerate(zip(program.row_lower.tolist(), program.row_upper.tolist(), strict=True)):
        span = slice(starts[i], starts[i + 1])
        yield limits, columns[span].tobytes(), matrix.data[span].tobytes()


def _settle(variable: Any, key: Key, is_barred: bool) -> None:
    """Put one of the formulation's variables in order, after the extensions."""
    if key[0] in SUMS:  # the arc model has no such variable, so a loop over all of them did not mean it
        if variable.fixed or variable.bounds != (None, None) or not variable.is_continuous():
            variable.domain, variable.bounds, variable.fixed = pyo.Reals, (None, None), False
    elif variable.fixed:  # as bounds, so that it keeps its column
        if variable.value is None or not np.isfinite(variable.value):
            raise ModelError(f"An extension fixes {label(key)} without a value. Give one, as in .fix(0).")
        variable.unfix()
        variable.bounds = variable.value, variable.value
    if is_barred and (variable.ub is None or variable.ub > 0):  # setub(50) must not lift a gauge or a ban
        variable.setub(0)
