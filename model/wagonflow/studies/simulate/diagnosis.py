"""What the daily series mean: whether each event is recovered from, and which backlogs keep growing, and why.

Both look at the tonnes that wait, at their origin or on wagons in a queue.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np
from numpy import ndarray

from wagonflow.problem import Event
from wagonflow.studies.simulate.railway import Railway
from wagonflow.studies.simulate.record import Means, growth
from wagonflow.text import rounded

RECOVERED = 0.05
"""The share of an event's peak that may still wait."""

GROWING = 0.01
"""The share of a demand's planned tonnes that must be added to its backlog each day."""


def recovery(event: Event, events: Sequence[Event], railway: Railway, means: Means) -> dict[str, Any]:
    """An event's `outcome` and, where they apply, `peak_t`, `recovery_days` and `left_t`.

    `extra_t[day - 1]` waits beyond what does in the same runs with no events, give or take two standard errors and
    a wagonload. The event is recovered from once that is back where it was on its eve, and stays there for a cycle,
    since the wagons that an event held are missed only later.
    """
    extra_t, cycle = means.arrays["extra_t"], math.ceil(railway.longest_cycle) + 1
    days, first, last = len(extra_t), event.first_day, event.last_day
    if first > days:
        return {"outcome": "after the last day"}
    if not _stops_wagons(event, railway, means.arrays["queue"]):
        return {"outcome": "no effect", "peak_t": 0.0, "recovery_days": 0}
    noise_t = 2 * means.error("extra_t") + max(route.payload_t for route in railway.loaded)
    added_t = extra_t - (max(0.0, extra_t[first - 2]) if first > 1 else 0.0)
    later = sorted(other.first_day for other in events if last < other.first_day <= days)
    felt_by = min([last + cycle, *(start - 1 for start in later)])
    peak_t = max(0.0, float(added_t[first - 1 : felt_by].max()))
    high = added_t > RECOVERED * peak_t + noise_t
    if felt_by <= days and not high[first - 1 : felt_by].any():
        return {"outcome": "no effect", "peak_t": peak_t, "recovery_days": 0}
    for day in range(last, days):  # is all well from the end of the next day, for a cycle or until another event?
        until = min([day + cycle, *(start - 1 for start in later if start > day + 1)])
        if until <= days and not high[day:until].any():
            return {"outcome": "recovers", "peak_t": peak_t, "recovery_days": day - last + int(high[day - 1])}

    # Is the backlog falling, in the longest stretch that is a cycle clear of every event?
    disturbed = np.arange(1, days + 1) <= last
    for other in events:
        disturbed[other.first_day - 1 : other.last_day + cycle] = True
    stretches = (list(group) for busy, group in groupby(range(days), disturbed.__getitem__) if not busy)
    calm = max(stretches, key=len, default=[])
    if len(calm) < 2 * cycle:
        return {"outcome": "too soon to tell", "peak_t": peak_t}
    before_t, after_t = (half.mean() for half in np.array_split(added_t[calm], 2))
    falling = before_t - after_t > 0.01 * before_t + noise_t[calm].mean()
    left_t = float(added_t[calm[-cycle:]].mean())
    return {"outcome": "still recovering" if falling else "never recovers", "peak_t": peak_t, "left_t": left_t}


def _stops_wagons(event: Event, railway: Railway, queue: ndarray) -> bool:
    """Whether it is at an origin or makes a queue. If not, it is not to blame for another event's backlog."""
    gates = [
        g
        for g, gate in enumerate(railway.gates)
        if (gate.station == event.station if gate.arc is None else railway.arcs[gate.arc].section == event.section)
    ]
    is_origin = any(route.origin == event.station for route in railway.loaded)
    return is_origin or bool(queue[event.first_day - 1 : event.last_day, gates].any())


def growing_backlogs(railway: Railway, means: Means) -> dict[str, str]:
    """The cause, for each demand whose waiting tonnes keep growing through the second half of the days.

    The lowest level must rise from each quarter of that half to the next, which neither one step nor a sawtooth
    does. The slope must be `GROWING`, come to two wagonloads, and have its 95% interval above 0.
    """
    backlog_t, queued_t, slope = (means.arrays[name] for name in ("backlog_t", "queued_t", "growth_t"))
    days = len(backlog_t)
    if days < 8:
        return {}
    lows = [part.min(axis=0) for part in np.array_split((backlog_t + queued_t)[days // 2 :], 4)]
    rising = (np.diff(lows, axis=0) > 0).all(axis=0) & (slope > means.margin("growth_t"))
    in_queues = growth(queued_t) > slope / 2
    routes, causes = defaultdict(list), _Causes(railway, means, days)
    for route in railway.loaded:
        routes[route.demand].append(route)
    found = {}
    for i in np.flatnonzero(rising).tolist():
        own = routes[demand := railway.demands[i]]
        planned_t = sum(route.rate * route.payload_t for route in own)
        if own and slope[i] >= GROWING * planned_t and slope[i] * days / 2 >= 2 * own[0].payload_t:
            main = max(own, key=lambda route: route.rate)
            found[demand] = causes.queue(demand) if in_queues[i] else causes.loading(main.wagon_type, main.origin)
    return found


class _Causes:
    """Sentences about the second half of the days."""

    def __init__(self, railway: Railway, means: Means, days: int) -> None:
        self.railway, self.days = railway, range(days // 2 + 1, days + 1)
        self.away = dict(zip(railway.fleets, means.arrays["away_days"][days // 2 :].mean(axis=0), strict=True))
        self.by_demand: Any = defaultdict(Counter)  # wagons in the queue at each gate
        self.by_type: Any = defaultdict(Counter)
        for (gate, route, late), wagon_days in sorted(means.waited.items()):
            if late:
                self.by_demand[railway.routes[route].demand][gate] += wagon_days / len(self.days)
                self.by_type[railway.routes[route].wagon_type][gate] += wagon_days / len(self.days)

    def queue(self, demand: str) -> str:
        [(gate, _)] = self.by_demand[demand].most_common(1)
        return f"Its loaded wagons queue at {self._place(gate)}."

    def loading(self, k: str, origin: str) -> str:
        fleet, queues = self.railway.fleets[k].wagons, self.by_type[k]
        if origin in self.railway.stops and self._has_event(self.railway.stops[origin]):
            return f"An event stops loading at {origin}."
        if fleet is None:
            return "The dispatching rule holds its wagons back."
        lack = f"Too few wagons of {k} reach {origin}"
        if queues.total() > GROWING * self.away[k]:
            [(gate, wagons)] = queues.most_common(1)
            return f"{lack}: {rounded(wagons)} of the {fleet:,} queue at {self._place(gate)}."
        if self.away[k] >= 0.9 * fleet:
            return f"{lack}: the fleet of {fleet:,} has none to spare."
        return f"{lack} and load, though {math.floor(fleet - self.away[k]):,} stand idle."

    def _place(self, index: int) -> str:
        gate, place = self.railway.gates[index], self.railway.place(index)
        if gate.station is not None:
            return f"{place}, where an event stops unloading"
        return f"section {place}, which {'an event slows or closes' if self._has_event(index) else 'is full'}"

    def _has_event(self, gate: int) -> bool:
        events = self.railway.gates[gate].events
        return any(last >= self.days[0] and first <= self.days[-1] and factor < 1 for first, last, factor in events)
