"""The formulation's routing under `paths`, where `loaded[d, a]` is never built."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pyomo.core as pyo
from pyomo.core.base.constraint import IndexedConstraint
from pyomo.core.base.var import IndexedVar

from wagonflow.errors import ModelError
from wagonflow.extensions import Extension, extension_name, place_of
from wagonflow.problem import Problem

STAND_INS = ("routed_t", "routed_km")


class NeedsArcs(ModelError):
    """An extension uses what only the arc model has."""


def add_stand_ins(block: Any, problem: Problem, k: str) -> None:
    """A variable stands for each sum over `loaded`. Its column then tells what a route adds to every row."""
    block.routed_t = pyo.Var(block.model().arcs)
    block.routed_km = pyo.Var()
    block.gross_t = pyo.Expression(block.model().arcs, rule=lambda _, a: block.routed_t[a])
    block.loaded_km = pyo.Expression(expr=block.routed_km)


class _Touched(BaseException):
    """Not an `Exception`, so that an extension's own `except` cannot swallow it."""


class _Tripwire:
    """Takes the place of a component that was not built, and raises when its contents are asked for."""

    armed = False

    def __getattribute__(self, name: str) -> Any:
        if name in ("_data", "_index_set") and self.armed:
            raise _Touched(self.name)
        return super().__getattribute__(name)


class _Loaded(_Tripwire, IndexedVar):
    pass


class _Routing(_Tripwire, IndexedConstraint):
    pass


@contextmanager
def guarding_routing(model: Any, extension: Extension, built: bool) -> Iterator[None]:
    """Unless the routing was `built`, raise `NeedsArcs` if the extension reads, changes or removes it."""
    wires = []
    for block in [] if built else model.wagon.values():
        for name, wire in (("loaded", _Loaded([])), ("routing", _Routing([]))):
            block.add_component(name, wire)
            wire.armed = True
            wires.append((block, name, wire))
    try:
        yield
    except _Touched as touched:
        raise _needs_arcs(place_of(touched, extension), str(touched)) from None
    for block, name, wire in wires:
        wire.armed = False
        if block.component(name) is not wire or not block.active or block.model() is not model:
            raise _needs_arcs(f"In the extension {extension_name(extension)}:", f"{block.name}.{name}")
        block.del_component(name)


def _needs_arcs(place: str, name: str) -> NeedsArcs:
    return NeedsArcs(
        f"{place}\nIt needs {name}, and the method paths never builds loaded[d, a] or its routing rows. "
        "Use the method decomposition, or write the rule over carried, empty, gross_t and loaded_km."
    )
