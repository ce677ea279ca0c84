"""The rules of the cargo tables, and the most that a tonne can cost on its way."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from graphlib import CycleError, TopologicalSorter
from itertools import chain
from typing import Any

from wagonflow.problem.faults import Fault
from wagonflow.problem.names import code_key, shown, spellings
from wagonflow.problem.records import RAIL, Service
from wagonflow.problem.tables import Rows, Tables


def hired_ends(origins: list[Any], destinations: list[Any], wagon_types: list[Any]) -> list[Any]:
    """The ends of the hired services. Each is a place, whether or not a section reaches it."""
    services = zip(origins, destinations, wagon_types, strict=True)
    return [end for *ends, wagon_type in services if wagon_type is None for end in ends]


def cargo_faults(tables: Tables) -> Iterator[Fault]:
    """On the way, products and modes get their first spelling, so that `==` compares them."""
    if tables["services"] or tables["terminals"]:
        sheets = ("demands", "services", "supply", "markets", "terminals", "stores")
        _spell_alike([tables[sheet] for sheet in sheets], "product")
    _spell_alike([tables["sections"], tables["wagons"]], "mode", first=[RAIL])
    yield from _services(tables)
    markets = tables["markets"]
    for row, (most, penalty) in enumerate(zip(markets["tonnes_per_day"], markets["penalty_per_t"], strict=True)):
        if most is None and isinstance(penalty, float) and penalty:
            message = "a market with no limit cannot fall short. Give it a tonnes_per_day, or leave this blank."
            yield Fault(message, "markets", row, "penalty_per_t")


def _spell_alike(tables: list[Rows], name: str, first: Iterable[str] = ()) -> None:
    typed = dict.fromkeys(chain(first, *(rows[name] for rows in tables)))
    known = spellings(typed)
    others = {text: known[code_key(text)] for text in typed if isinstance(text, str) and text != known[code_key(text)]}
    for rows in tables if others else ():
        for row, text in enumerate(rows[name]):
            if text in others:
                rows.put(row, name, others[text])


def _services(tables: Tables) -> Iterator[Fault]:
    services, wagons = tables["services"].records(), tables["wagons"]
    demands = spellings(tables["demands"]["id"] if services else ())
    without_payload = [wagon.wagon_type for wagon in wagons.records() if wagon.payload_t is None]
    for row, service in enumerate(services):
        if isinstance(service.id, str) and code_key(service.id) in demands:
            message = f"{shown(service.id)} is the id of a demand too. Give the service a name of its own."
            yield Fault(message, "services", row, "id")
        if service.wagon_type is not None and service.loaded_days is None:
            message = "a service in our wagons needs the days of a loaded trip. Give them."
            yield Fault(f"{message} If it is hired, leave wagon_type blank.", "services", row, "loaded_days")
        if service.payload_t is None and service.wagon_type in without_payload:
            message = f"a service in our wagons needs a payload. Give one here, or to {shown(service.wagon_type)}"
            yield Fault(f"{message} in wagons.", "services", row, "payload_t")


def dearest_chain(services: Iterable[Service], cost_per_t: Mapping[str, float]) -> float:
    """A bound on the cost of any chain of one product's services that visits no place twice.

    Where the services form no circle, it is the longest path: cost[v] = max over services u -> v of cost[u] + c.
    Otherwise a chain still enters each place at most once, so the dearest ways into all places are added up.
    """
    ways_into: dict[str, list[tuple[str, float]]] = defaultdict(list)
    for service in services:
        ways_into[service.destination].append((service.origin, cost_per_t[service.id]))
    sorter = TopologicalSorter({place: [origin for origin, _ in ways] for place, ways in ways_into.items()})
    try:
        places = list(sorter.static_order())
    except CycleError:
        return sum(max(cost for _, cost in ways) for ways in ways_into.values())
    dearest: dict[str, float] = {}
    for place in places:
        dearest[place] = max((dearest[origin] + cost for origin, cost in ways_into[place]), default=0.0)
    return max(dearest.values(), default=0.0)
