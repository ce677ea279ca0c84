"""What is measured in a run, and its mean over the runs."""

import math
import time
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy import ndarray

from wagonflow.extensions.function import unwrapped
from wagonflow.studies.simulate.dispatch import Rule
from wagonflow.studies.simulate.railway import Railway
from wagonflow.studies.simulate.run import Run

WITH_INTERVALS = "daily_t", "demand_t", "total_t", "growth_t", "extra_t"
"""The arrays whose variance over the runs is kept."""


@dataclass
class Record:
    """One run. Stocks are as at the end of the day.

    Attributes:
        arrays: those of `_Meter.measure` with a row for each day, and those that `Job.run` derives.
        waited: wagon-days in queues by (gate, route, whether in the second half of the days).
    """

    arrays: dict[str, ndarray]
    waited: Any


@dataclass(frozen=True)
class Job:
    """What every run shares. It goes to each worker once.

    `deadline` is in the seconds of `time.time`, so that it holds on another machine.
    """

    railway: Railway
    rule: Rule
    days: int
    seed: int
    deadline: float = math.inf

    def run(self, number: int) -> Record | None:
        """A run, which depends only on the seed and its number; or None, once the deadline has passed."""
        if not (record := self._record(number, with_events=True)):
            return None
        arrays = record.arrays
        waiting_t = usual_t = arrays["backlog_t"] + arrays["queued_t"]
        if any(first <= self.days for gate in self.railway.gates for first, _, _ in gate.events):
            if not (twin := self._record(number, with_events=False)):
                return None
            usual_t = twin.arrays["backlog_t"] + twin.arrays["queued_t"]
        extra_t = waiting_t - usual_t
        arrays["daily_t"], arrays["demand_t"] = arrays["delivered_t"].sum(axis=1), arrays["delivered_t"].mean(axis=0)
        arrays["total_t"] = arrays["daily_t"].mean(keepdims=True)
        arrays["growth_t"] = growth(waiting_t)
        arrays["extra_t"] = extra_t.sum(axis=1)
        arrays["behind_t"] = extra_t[-1]
        return record

    def _record(self, number: int, with_events: bool) -> Record | None:
        with unwrapped(self.rule) as rule:
            return self._follow(Run(self.railway, rule, (self.seed, number), with_events))

    def _follow(self, run: Run) -> Record | None:
        meter, flows, record = _Meter(self.railway), _Flows(self.railway), Record({}, Counter())
        while run.day <= self.days:
            if time.time() > self.deadline:
                return None
            day = run.day
            run.run_day()
            entered = flows.count(run.moves, int(run.now) - 1)
            if day < 1:
                continue
            for name, values in (meter.measure(run) | {"entered": entered}).items():
                if day == 1:
                    record.arrays[name] = np.empty((self.days, len(values)))
                record.arrays[name][day - 1] = values
            for (gate, route), wagon_days in (+run.waited).items():
                record.waited[gate, route, day > self.days // 2] += wagon_days
        return record


class _Meter:
    """Reads a run's state at the end of a day, as arrays by demand, arc, gate or wagon type."""

    def __init__(self, railway: Railway) -> None:
        self.railway, loaded = railway, railway.loaded
        position = {demand: i for i, demand in enumerate(railway.demands)}
        self.demand = np.array([position[route.demand or ""] for route in loaded], int)
        self.payload_t = np.array([route.payload_t for route in loaded])

    def measure(self, run: Run) -> dict[str, Any]:
        railway, trips = self.railway, run.trips[: len(self.demand)]
        queue = np.zeros(len(railway.gates))
        for (gate, _), wagons in run.queued.items():
            queue[gate] += wagons
        # The backlog is what the day's last departure left behind, so it is 0 while all goes to plan.
        missed = [trip.waiting(run.now - railway.fleets[trip.wagon_type].headway) for trip in trips]
        return {
            "delivered_t": self._tonnes([run.delivered[trip.number] for trip in trips]),
            "backlog_t": self._tonnes(missed),
            "queued_t": self._tonnes([trip.queued for trip in trips]),
            "hauled_t": run.hauled_t,
            "capacity_t": np.nan_to_num(run.capacity_t, posinf=0),
            "queue": queue,
            **{name: [getattr(run, name)[k] for k in railway.fleets] for name in ("away_days", "cycles", "cycle_days")},
        }

    def _tonnes(self, wagons: list[Any]) -> ndarray:
        return np.bincount(self.demand, self.payload_t * wagons, len(self.railway.demands))


class _Flows:
    """Counts the wagons that enter each arc on each day: at 2 * arc if loaded, and 2 * arc + 1 if empty.

    A batch is counted on all the legs ahead of it as it sets off, and taken off them again if it has to queue.
    """

    def __init__(self, railway: Railway) -> None:
        legs = [(leg, route.demand is None) for route in railway.routes for leg in route.legs[:-1]]
        self.counter = np.array([2 * (leg.arc or 0) + empty for leg, empty in legs], int)
        self.days, self.spread_days = np.array([(leg.days, leg.spread_days) for leg, _ in legs]).reshape(-1, 2).T.copy()
        self.bounds = np.cumsum([0, *(len(route.legs) - 1 for route in railway.routes)])  # of each route's legs
        self.ahead = np.zeros((math.ceil(railway.longest_cycle) + 2, 2 * len(railway.arcs)))  # a ring of days

    def count(self, moves: list[Any], day: int) -> ndarray:
        """Add a day's `Run.moves`, and return its counts, which are then complete."""
        route, first, start, draw, wagons = np.array(moves, float).reshape(-1, 5).T
        begin, end = self.bounds[route.astype(int)] + first.astype(int), self.bounds[route.astype(int) + 1]
        counts = end - begin
        leg = np.arange(counts.sum()) + np.repeat(end - counts.cumsum(), counts)
        times = start.repeat(counts) + self.days[leg] + draw.repeat(counts) * self.spread_days[leg]
        ring, width = self.ahead.shape
        np.add.at(self.ahead.ravel(), times.astype(int) % ring * width + self.counter[leg], wagons.repeat(counts))
        today = self.ahead[day % ring].copy()
        self.ahead[day % ring] = 0
        return today


def growth(waiting_t: ndarray) -> ndarray:
    """The least-squares slope of each column over the second half of the days."""
    late = waiting_t[len(waiting_t) // 2 :]
    centred = np.arange(len(late)) - (len(late) - 1) / 2
    return (centred[:, None] * late).sum(axis=0) / ((centred**2).sum() or 1)


class Means:
    """The mean of the records, by Welford's update. They count in the order of their runs, whichever ends first."""

    def __init__(self) -> None:
        self.runs = 0
        self.arrays: dict[str, ndarray] = {}
        self.waited: Any = Counter()
        self._squares: dict[str, Any] = dict.fromkeys(WITH_INTERVALS, 0.0)
        self._early: dict[int, Record] = {}

    def __len__(self) -> int:
        return self.runs + len(self._early)

    def add(self, number: int, record: Record) -> None:
        self._early[number] = record
        while self.runs in self._early:
            self._count(self._early.pop(self.runs))

    def close(self) -> None:
        """Count the runs that were waiting for one that never ended."""
        for number in sorted(self._early):
            self._count(self._early.pop(number))

    def _count(self, record: Record) -> None:
        self.runs += 1
        for name, values in record.arrays.items():
            mean = self.arrays.setdefault(name, values)
            step = values - mean
            mean += step / self.runs
            if name in self._squares:
                self._squares[name] += step**2 * (1 - 1 / self.runs)
        for key in self.waited.keys() | record.waited.keys():
            self.waited[key] += (record.waited[key] - self.waited[key]) / self.runs

    def error(self, name: str) -> ndarray:
        """The mean's standard error, s / √n. It is 0 for one run."""
        return np.sqrt(self._squares[name] / self.runs / max(1, self.runs - 1))

    def margin(self, name: str) -> ndarray:
        """Half the 95% interval of the mean, by Student's t."""
        from scipy.special import stdtrit

        return stdtrit(max(1, self.runs - 1), 0.975) * self.error(name)
