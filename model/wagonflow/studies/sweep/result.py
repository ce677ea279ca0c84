"""The result of a sweep."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from wagonflow.plan.tables import frame_property
from wagonflow.problem import Problem
from wagonflow.provenance import FORMAT, provenance
from wagonflow.saving import Saveable
from wagonflow.studies.sweep.tables import TABLES, Row, flat
from wagonflow.studies.uncertainty import describe_spread
from wagonflow.text import counted, number

if TYPE_CHECKING:
    import pandas as pd


def _table(name: str) -> "cached_property[pd.DataFrame]":
    return frame_property(TABLES[name], lambda sweep: cells(sweep, name))


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Sweep(Saveable):
    """The result of `sweep`: a row for each scenario, and the statistics of the samples.

    Attributes:
        problem: the base case.
        stopped_by: `interrupt` or `lost workers`, if one of them ended the sweep early.
    """

    _name = "sweep"

    problem: Problem
    options: Mapping[str, Any]
    stopped_by: str | None = None
    seconds: float = 0.0
    _rows: Mapping[str, list[Row]]

    scenarios = _table("scenarios")
    quantiles = _table("quantiles")
    short = _table("short")
    binding = _table("binding")

    @property
    def interrupted(self) -> bool:
        """Whether it ended early, and so holds only the scenarios that had finished."""
        return self.stopped_by is not None

    def to_dict(self) -> dict[str, Any]:
        """The JSON document of `--json` and `sweep.json`."""
        return {
            "format": FORMAT,
            **{name: self._rows[name] for name in TABLES},
            "interrupted": self.interrupted,
            "stopped_by": self.stopped_by,
            "seconds": self.seconds,
            **provenance(self.problem, self.options),
        }

    def _summary(self) -> list[tuple[str, str]]:
        return summarise(self)


def cells(sweep: Sweep, table: str) -> Iterator[list[Any]]:
    """A table's rows, in the order of its columns."""
    for row in map(flat, sweep._rows[table]):
        yield [row.get(column) for column in TABLES[table]]


def summarise(sweep: Sweep) -> list[tuple[str, str]]:
    """Lines of (label, text)."""
    rows, options = sweep._rows["scenarios"], sweep.options
    statuses = Counter(row["status"] for row in rows)
    tally = ", ".join(f"{count:,} {status}" for status, count in statuses.most_common())
    whole = ", in whole wagons" if options["whole_wagons"] else ""
    lines = [("Scenarios", f"{tally}{whole}, {sweep.seconds:.1f} s")]
    if sweep.interrupted:
        cause = "Ctrl-C" if sweep.stopped_by == "interrupt" else "the loss of the workers"
        lines.append(("Interrupted", f"by {cause}; only the scenarios that had finished are here"))
    lines.append(("Base", _figures(rows[0], sweep.problem)))
    lines += [(row["name"].title(), _figures(row, sweep.problem)) for row in rows if row["kind"] == "swing"]
    if options["swing"] is not None or options["samples"]:
        lines.append(("Spread" if options["swing"] is None else "Swing", describe_spread(options)))
    if options["samples"]:
        planned = sum(row["kind"] == "sample" and row["objective"] is not None for row in rows)
        lines.append(("Samples", f"{planned:,} of {options['samples']:,} have a plan, seed {options['seed']}"))
    if options["outages"]:
        closed = sum(row["kind"] == "outage" for row in rows)
        lines.append(("Outages", f"{counted(closed, 'section')} closed in turn"))
    return [*lines, ("Check", _verdict(rows) if options["check"] else "turned off")]


def _figures(row: Row, problem: Problem) -> str:
    if row["objective"] is None:
        return row["status"]
    word = "profit" if problem.settings.objective == "profit" else "total cost"
    unproved = "" if row["status"] == "optimal" else ", not proved optimal"
    return f"{number(row['tonnes_carried'])} t/day, {word} {number(row['objective'])} a day{unproved}"


def _verdict(rows: list[Row]) -> str:
    verdicts = Counter(row["checked"] for row in rows)
    if verdicts[False]:
        return f"FAILED in {counted(verdicts[False], 'scenario')}"
    if not verdicts[None]:
        return "passed"
    return f"passed in {verdicts[True]:,}, with nothing to check in {verdicts[None]:,}"
