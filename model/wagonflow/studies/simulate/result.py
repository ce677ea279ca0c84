"""The result of a simulation."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from wagonflow.plan import Plan
from wagonflow.plan.tables import frame_doc, frame_property
from wagonflow.problem import Problem
from wagonflow.provenance import FORMAT, provenance
from wagonflow.saving import Saveable
from wagonflow.studies.simulate.tables import SERIES, TABLES, Row, Series
from wagonflow.text import counted, listed, percent, rounded

if TYPE_CHECKING:
    import pandas as pd

MOST_EVENTS = 5
STOPPED_BY = {"interrupt": "Ctrl-C", "time limit": "the time limit", "lost workers": "the loss of the workers"}


def _table(name: str, about: str) -> "cached_property[pd.DataFrame]":
    return frame_property(TABLES[name], lambda simulation: simulation._rows[name], about)


def _daily(name: str, about: str) -> "cached_property[pd.DataFrame]":
    def frame(simulation: "Simulation") -> "pd.DataFrame":
        return simulation._series[name].frame(list(SERIES[name]))

    frame.__doc__ = frame_doc(SERIES[name], about)
    return cached_property(frame)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Simulation(Saveable):
    """The result of `simulate`. Its figures are means over the runs.

    Attributes:
        plan: the one that was followed.
        days: those that were measured.
        warm_up_days: those that ran before day 1, and were not measured.
        runs: those that finished.
        random: whether anything was drawn. If not, every run is the same.
        planned_t: the plan's tonnes a day.
        delivered_t: the `mean` tonnes a day, and the `low` and `high` of its 95% interval; None for one random run.
        not_enforced: the rows that extensions added. They shaped the plan, but do not bind the simulated days.
        notes: where else the simulation departs from the plan or the workbook.
        stopped_by: `interrupt`, `time limit` or `lost workers`, if one of them ended the runs early.
    """

    _name = "simulate"

    problem: Problem
    plan: Plan
    options: Mapping[str, Any]
    days: int
    warm_up_days: int
    runs: int
    random: bool
    planned_t: float
    delivered_t: Mapping[str, Any]
    not_enforced: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    stopped_by: str | None = None
    seconds: float = 0.0
    _rows: Mapping[str, list[Row]]
    _series: Mapping[str, Series]

    demands = _table("demands", "What each demand got, against the plan.")
    fleets = _table("fleets", "How each type's wagons spent their time.")
    waits = _table("waits", "Where wagons waited.")
    events = _table("events", "What each event held up, and whether the railway recovered.")
    daily = _table("daily", "The whole railway, day by day.")
    daily_demands = _daily("daily_demands", "Each demand, day by day.")
    daily_sections = _daily("daily_sections", "Each section, day by day.")
    daily_stations = _daily("daily_stations", "Each station, day by day.")
    daily_fleets = _daily("daily_fleets", "Each fleet, day by day.")

    def to_dict(self) -> dict[str, Any]:
        """The JSON document of `--json` and `simulate.json`."""
        plan, figures = self.plan, "days warm_up_days runs random planned_t delivered_t not_enforced notes stopped_by"
        checked = plan.check and plan.check.passed
        return {
            "format": FORMAT,
            **{name: getattr(self, name) for name in [*figures.split(), "seconds"]},
            "plan": {"status": plan.status, "method": plan.method, "objective": plan.objective, "checked": checked},
            **self._rows,
            **provenance(self.problem, self.options),
        }

    def _summary(self) -> list[tuple[str, str]]:
        mean, low, high = (self.delivered_t[name] for name in ("mean", "low", "high"))
        delivered = f"{rounded(mean)} t/day of {rounded(self.planned_t)} planned"
        delivered += f" ({percent(mean / self.planned_t)})" if self.planned_t else ""
        if self.random:
            delivered += (
                "; one run gives no interval" if low is None else f"; 95% from {rounded(low)} to {rounded(high)}"
            )
        runs = f"{self.runs:,} of {counted(self.days, 'day')}, after a warm-up of {self.warm_up_days:,}"
        lines = [("Delivered", delivered), ("Runs", f"{runs}, {self.seconds:.1f} s")]
        if self.stopped_by:
            lines.append(("Stopped", f"by {STOPPED_BY[self.stopped_by]}; only the runs that had finished are here"))
        lines.append(("Random", self._randomness()))
        checked = "checked" if self.plan.check else "not checked"
        lines.append(("Plan", f"{'optimal' if self.plan.status == 'optimal' else 'not proved optimal'}, {checked}"))
        lines += [("Extensions", ", ".join(self.options["extensions"]))] if self.options["extensions"] else []
        events = [describe_event(row) for row in self._rows["events"]]
        if len(events) > MOST_EVENTS:
            events[MOST_EVENTS:] = [f"and {len(events) - MOST_EVENTS:,} more"]
        growing = [row["id"] for row in self._rows["demands"] if row["cause"]]
        backlog = f"keeps growing for {listed(growing)}" if growing else "none is seen to keep growing"
        rules = [listed(self.not_enforced)] if self.not_enforced else []
        for label, texts in ("Events", events), ("Backlog", [backlog]), ("Not enforced", rules), ("Notes", self.notes):
            lines += [("" if i else label, text) for i, text in enumerate(texts)]
        return lines

    def _randomness(self) -> str:
        if not self.random:
            return "nothing, so every run is the same"
        swing = self.options["swing"]
        within = "the spreads sheet" if swing is None else f"{swing:g}%"
        return f"trip times and daily capacities, within {within}; seed {self.options['seed']}"


def event_name(row: Row) -> str:
    """`SO stopped`, `S1 closed` or `S1 at 50%`."""
    if row["station"] is not None:
        return f"{row['station']} stopped"
    return f"{row['section']} at {percent(row['factor'])}" if row["factor"] else f"{row['section']} closed"


def describe_event(row: Row) -> str:
    """With its days and its outcome."""
    first, last = row["first_day"], row["last_day"]
    days = f"day {first:,}" if first == last else f"days {first:,} to {last:,}"
    outcome = f"recovers in {counted(row['recovery_days'], 'day')}" if row["outcome"] == "recovers" else row["outcome"]
    left = "" if row["left_t"] is None else f"; {rounded(row['left_t'])} t stay held up"
    return f"{event_name(row)}, {days}: {outcome}{left}"
