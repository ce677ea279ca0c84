"""A plan as the simulator follows it: routes, the gates along them, and the wagons at each origin.

All of it is plain data that no run changes. Times are in days.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

from wagonflow.problem import Arc, Problem
from wagonflow.text import listed, number

Percent = Callable[[str, str, str], float]
"""(sheet, column, row) -> the percent by which that cell may differ, either way."""

NOISE = 1e-7
"""Wagons a day that are only a solver's rounding."""

PLENTY = 10**15
"""The wagons at each origin of a fleet with no limit."""

HEADWAY_LOSS = 0.003
"""The share of a fully used fleet that may be standing, on average, until the next departure."""


@dataclass(frozen=True)
class Gate:
    """Where wagons may have to queue: the entry to an arc, or a station's unloading.

    `capacity_t` is infinite for a gate that only an event can shut.
    """

    arc: int | None = None
    station: str | None = None
    capacity_t: float = math.inf
    spread: float = 0.0
    events: tuple[tuple[int, int, float], ...] = ()  # first day, last day, factor

    def factor(self, day: int) -> float:
        """What the day's events leave of the capacity."""
        return math.prod(factor for first, last, factor in self.events if first <= day <= last)


class Leg(NamedTuple):
    """A gate, if any, and then an arc, if any.

    A trip whose draw is u, from -1 to 1, reaches it `days + u * spread_days` after its start, if it meets no queue.
    """

    gate: int | None
    arc: int | None
    days: float
    spread_days: float


@dataclass(frozen=True)
class Route:
    """A demand's route or, with no demand, a run of empty wagons. Its last leg is its end, and has no arc.

    A run with no sections keeps the wagons where they are.
    """

    demand: str | None
    wagon_type: str
    origin: str
    destination: str
    rate: float
    sections: tuple[str, ...]
    legs: tuple[Leg, ...]
    gross_t: float
    payload_t: float = 0.0

    @property
    def days(self) -> float:
        return self.legs[-1].days

    @property
    def most_days(self) -> float:
        return self.days + self.legs[-1].spread_days


@dataclass(frozen=True)
class Fleet:
    """A wagon type's `wagons` (None for no limit), where they start, and the days between departures."""

    wagons: int | None
    stock: Mapping[str, int]
    headway: float
    cycle_days: float | None  # in the plan


@dataclass(frozen=True)
class Railway:
    """What a run needs of a plan.

    Attributes:
        arcs: those that the plan uses.
        routes: the loaded ones first.
        stops: the gate of each station that has events.
        longest_cycle: the most days from a loading to being back at an origin, if nothing queues.
        notes: where the simulation departs from the plan.
    """

    demands: Sequence[str]
    arcs: Sequence[Arc]
    gates: Sequence[Gate]
    routes: Sequence[Route]
    fleets: Mapping[str, Fleet]
    stops: Mapping[str, int]
    longest_cycle: float
    notes: Sequence[str]

    @property
    def is_random(self) -> bool:
        return any(gate.spread for gate in self.gates) or any(route.most_days > route.days for route in self.routes)

    @property
    def loaded(self) -> list[Route]:
        return [route for route in self.routes if route.demand is not None]

    @property
    def warm_up_days(self) -> int:
        """The flows are steady after one cycle. The rest lets queues form."""
        return max(10, math.ceil(1.5 * self.longest_cycle))

    def place(self, gate: int) -> str:
        """A station's code, or a direction such as `S1 IE > SS`."""
        arc = self.gates[gate].arc
        return str(self.gates[gate].station) if arc is None else _direction(self.arcs[arc])


def _direction(arc: Arc) -> str:
    return f"{arc.section} {arc.from_station} > {arc.to_station}"


def read_plan(problem: Problem, plan: Mapping[str, Any], percent: Percent) -> Railway:
    """The railway that follows a plan, given as its JSON document."""
    track = _Track(problem, plan["traction"], percent)
    arcs = {(a.section, a.from_station): a for a in problem.arcs.values()}
    loaded, looping = [], 0.0
    for row in plan["routes"]:
        if row["stations"][0] == row["stations"][-1]:
            looping += row["wagons"]
        elif row["wagons"] > NOISE:
            path = [arcs[step] for step in zip(row["sections"], row["stations"], strict=False)]
            loaded.append(track.loaded_route(row["demand"], row["wagon_type"], path, row["wagons"]))

    empty, fleets, longest, notes = [], {}, 0.0, []
    for row in plan["fleet"]:
        k = row["wagon_type"]
        there = [route for route in loaded if route.wagon_type == k]
        flows = {arcs[r["section"], r["from"]]: r["wagons"] for r in plan["empty"] if r["wagon_type"] == k}
        back = [track.empty_run(k, *run) for run in _empty_runs(there, flows)]
        looping = max([looping, *flows.values()])
        empty += back
        typed = problem.wagons[k].fleet
        wagons = _whole_fleet(typed, row["fleet"], row["used"])
        fleets[k] = _place_fleet(wagons, there, back)
        if wagons not in (None, typed):
            notes.append(f"The fleet of {k} is taken as {wagons:,} whole wagons; the plan uses {number(row['used'])}.")
        slowest = {run.origin: run.most_days for run in sorted(back, key=lambda run: run.most_days)}
        longest = max([longest, *(route.most_days + slowest[route.destination] for route in there)])
    if looping > 1e-4:
        notes.append("The plan sends some wagons round in loops that deliver nothing. These are left out.")
    if track.widened:
        notes.append(f"The plan hauls more than capacity_t on {listed(track.widened)}, as an extension allows.")
    return Railway(
        list(problem.demands), list(track.arcs), track.gates, loaded + empty, fleets, track.stops, longest, notes
    )


class _Track:
    """Makes routes, and numbers the arcs and gates as they are first met."""

    def __init__(self, problem: Problem, traction: Sequence[Mapping[str, Any]], percent: Percent) -> None:
        self.problem, self.percent = problem, percent
        self.traction = {(row["section"], row["from"]): row for row in traction}
        self.arcs: dict[Arc, int] = {}
        self.gates: list[Gate] = []
        self.widened: list[str] = []
        self._own_times = {(a.demand, a.wagon_type) for a in problem.alternatives if a.loaded_days is not None}
        self._entries: dict[tuple[str, bool], tuple[int | None, int]] = {}
        self._events: defaultdict[tuple[str | None, str | None], tuple[Any, ...]] = defaultdict(tuple)
        for e in problem.events:
            self._events[e.section, e.station] += ((e.first_day, e.last_day, e.factor if e.section else 0.0),)
        self.stops = {s: self._add(Gate(station=s, events=days)) for (_, s), days in self._events.items() if s}

    def loaded_route(self, demand: str, k: str, path: Sequence[Arc], rate: float) -> Route:
        """`loaded_days` is shared over the arcs by km, or equally if they have none."""
        load = self.problem.loads[k][demand]
        cell = ("alternatives", f"{demand}/{k}") if (demand, k) in self._own_times else ("demands", demand)
        spread = self.percent(cell[0], "loaded_days", cell[1]) / 100
        km = [0.0, *accumulate(a.km for a in path)]
        shares = [x / km[-1] for x in km] if km[-1] else [i / len(path) for i in range(len(km))]
        days = [load.loaded_days * (end - start) for start, end in pairwise(shares)]
        legs = self._legs(path, True, days, [spread] * len(path), self.stops.get(load.destination))
        gross_t, sections = load.payload_t + self.problem.wagons[k].tare_t, tuple(a.section for a in path)
        return Route(demand, k, load.origin, load.destination, rate, sections, legs, gross_t, load.payload_t)

    def empty_run(self, k: str, start: str, path: Sequence[Arc], rate: float) -> Route:
        """Each arc takes its `empty_days`. Wagons that use no traction weigh 1 at their own gates."""
        gross_t = self.problem.wagons[k].tare_t * self.problem.settings.empties_use_traction
        spreads = [self.percent("sections", "empty_days", a.section) / 100 for a in path]
        legs = self._legs(path, gross_t > 0, [a.empty_days for a in path], spreads, None)
        end = path[-1].to_station if path else start
        return Route(None, k, start, end, rate, tuple(a.section for a in path), legs, gross_t or 1.0)

    def _legs(
        self, path: Sequence[Arc], hauled: bool, days: list[float], spreads: list[float], last_gate: int | None
    ) -> tuple[Leg, ...]:
        reached = [0.0, *map(_exact, accumulate(days))]
        either_way = [_exact((end - start) * s) for (start, end), s in zip(pairwise(reached), spreads, strict=True)]
        entries = [*(self._entry(arc, hauled) for arc in path), (last_gate, None)]
        times = zip(reached, accumulate(either_way, initial=0.0), strict=True)
        return tuple(Leg(*entry, *time) for entry, time in zip(entries, times, strict=True))

    def _entry(self, arc: Arc, hauled: bool) -> tuple[int | None, int]:
        """An arc's gate and number. Wagons that use no traction have a gate of their own, if events need one."""
        if (arc.id, hauled) not in self._entries:
            index, gate = self.arcs.setdefault(arc, len(self.arcs)), None
            events = self._events.get((arc.section, None), ())
            planned = self.traction[arc.section, arc.from_station]
            capacity_t = arc.capacity_t if planned["capacity_t"] is None else planned["capacity_t"]
            if hauled and capacity_t is not None:
                planned_t = planned["gross_t"]
                if arc.capacity_t is not None and planned_t > arc.capacity_t + 1e-6 * max(1.0, arc.capacity_t):
                    self.widened.append(_direction(arc))
                spread = self.percent("sections", "capacity_t", arc.section) / 100
                gate = self._add(Gate(index, None, max(capacity_t, planned_t), spread, events))
            elif events:
                gate = self._add(Gate(index, events=events))
            self._entries[arc.id, hauled] = gate, index
        return self._entries[arc.id, hauled]

    def _add(self, gate: Gate) -> int:
        self.gates.append(gate)
        return len(self.gates) - 1


def _exact(days: float) -> float:
    """To the nearest 2^-20 day, or 0.08 s. Such times add up exactly, so no wagon misses a departure by rounding."""
    return round(days * 2**20) / 2**20


def _empty_runs(loaded: Sequence[Route], flows: dict[Arc, float]) -> Iterator[tuple[str, list[Arc], float]]:
    """(start, path, wagons a day) from each destination: a path decomposition of one type's empty flows.

    A station reloads what it can, which is a run with no path. Each path is taken out of `flows`, so loops are left.
    """
    unloaded: Any = Counter()
    wanted: Any = Counter()
    for route in loaded:
        unloaded[route.destination] += route.rate
        wanted[route.origin] += route.rate
    reloaded = {s: min(wagons, wanted[s]) for s, wagons in unloaded.items()}
    wanted.subtract(reloaded)
    leaving = defaultdict(list)
    for arc in flows:
        leaving[arc.from_station].append(arc)

    def nearest_wanting(start: str) -> list[Arc]:
        reached: dict[str, Arc | None] = {start: None}
        for s in (frontier := [start]):
            if wanted[s] > NOISE:
                path = []
                while arc := reached[s]:
                    path.append(arc)
                    s = arc.from_station
                return path[::-1]
            for arc in leaving[s]:
                if flows[arc] > NOISE and arc.to_station not in reached:
                    reached[arc.to_station] = arc
                    frontier.append(arc.to_station)
        return []

    for start, wagons in unloaded.items():
        left = wagons - reloaded[start]
        while left > NOISE and (path := nearest_wanting(start)):
            rate = min(left, wanted[path[-1].to_station], *(flows[arc] for arc in path))
            left -= rate
            wanted[path[-1].to_station] -= rate
            for arc in path:
                flows[arc] -= rate
            yield start, path, rate
        if reloaded[start] or left == wagons:  # with no way on, too, wagons stay
            yield start, [], reloaded[start] or wagons


def _whole_fleet(typed: float | None, allowed: float | None, used: float) -> int | None:
    """The fleet, rounded down. If an extension changed it, then no less than the plan uses, rounded up."""
    fleet = typed if allowed is None else allowed
    if fleet is None:
        return None
    return max(math.floor(fleet + 1e-6), math.ceil(used - 1e-6) if allowed != typed else 0)


def _place_fleet(wagons: int | None, loaded: Sequence[Route], empty: Sequence[Route]) -> Fleet:
    """Each origin starts with what it needs until wagons come back to it, and a share of the spare ones.

    By Little's law, an origin needs Σ rate * days over the empty runs that end there, each with the loaded trips
    that feed it. Departures every h days keep rate * h / 2 wagons standing, and h is the longest of 1/4, 1/8, ...
    day for which that is within a tenth of the spare wagons and `HEADWAY_LOSS` of the others.
    """
    loads: Any = Counter()
    unloads: Any = Counter()
    inbound: Any = Counter()
    for route in loaded:
        loads[route.origin] += route.rate
        unloads[route.destination] += route.rate
        inbound[route.destination] += route.rate * route.days
    need = dict.fromkeys(loads, 0.0)
    for run in empty:
        if run.destination in need:
            need[run.destination] += run.rate * (run.days + inbound[run.origin] / unloads[run.origin])
    rate, used, headway = sum(loads.values()), sum(need.values()), 1 / 4
    if wagons is None or not loaded:
        return Fleet(wagons, dict.fromkeys(loads, PLENTY), headway, used / rate if loaded else None)

    spare = max(0.0, wagons - used)
    while rate * headway / 2 > spare / 10 + HEADWAY_LOSS * used and headway > 2**-12:
        headway /= 2
    each = min(spare / len(need), 2.0)  # so that an origin with little to load has a wagon too
    shares = [need[s] + each + (spare - each * len(need)) * loads[s] / rate for s in need]
    totals = list(accumulate(shares))
    bounds = [0, *(min(wagons, round(wagons * total / (totals[-1] or 1))) for total in totals[:-1]), wagons]
    return Fleet(
        wagons, {s: end - start for s, (start, end) in zip(need, pairwise(bounds), strict=True)}, headway, used / rate
    )
