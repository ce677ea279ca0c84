"""The result of a sweep."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from wagonflow.plan import Plan
from wagonflow.plan.tables import frame_doc
from wagonflow.problem import Problem
from wagonflow.problem.frozen import FrozenMap
from wagonflow.provenance import FORMAT, provenance
from wagonflow.saving import Saveable
from wagonflow.studies.sweep.design import Scenario
from wagonflow.studies.sweep.job import Job
from wagonflow.studies.sweep.tables import TABLES, WITH_CARGO, Row, flat, has_cargo, variable_column
from wagonflow.studies.uncertainty import describe_spread
from wagonflow.text import counted, number, rounded

if TYPE_CHECKING:
    import pandas as pd


def _table(name: str, about: str) -> "cached_property[pd.DataFrame]":
    def frame(sweep: "Sweep") -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(list(cells(sweep, name)), columns=list(headers(sweep, name)))

    frame.__doc__ = frame_doc(TABLES[name], about)
    return cached_property(frame)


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
    _job: Job
    _by_name: Mapping[str, Scenario]

    scenarios = _table("scenarios", "Each scenario. The extensions' variables follow as further columns.")
    quantiles = _table("quantiles", "How each figure is spread over the samples.")
    short = _table("short", "How often each demand, supply or market has tonnes unmet in the samples.")
    binding = _table("binding", "How often each limit binds in the samples.")

    def plan(self, name: str) -> Plan:
        """The full plan of the scenario of that name. It is solved again, here, with the same data and code."""
        return self._job.plan(FrozenMap(self._by_name, "scenario")[name])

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


def headers(sweep: Sweep, table: str) -> dict[str, str]:
    """A table's columns with their headers. The extensions' variables come last among the scenarios'."""
    names = (name for row in sweep._rows[table] for name in row.get("variables") or ())
    own = {c: header for c, header in TABLES[table].items() if c not in WITH_CARGO or has_cargo(sweep.problem)}
    own |= {"demand": "id"} if "sheet" in own else {}
    return own | {column: column for column in map(variable_column, dict.fromkeys(names))}


def cells(sweep: Sweep, table: str) -> Iterator[list[Any]]:
    """A table's rows, in the order of its columns."""
    columns = headers(sweep, table)
    for row in map(flat, sweep._rows[table]):
        yield [row.get(column) for column in columns]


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
    lines += [("Extensions", ", ".join(options["extensions"]))] if options["extensions"] else []
    lines.append(("Base", _figures(rows[0], sweep.problem)))
    lines += [(row["name"].title(), _figures(row, sweep.problem)) for row in rows if row["kind"] == "swing"]
    if options["swing"] is not None or options["samples"]:
        lines.append(("Spread" if options["swing"] is None else "Swing", describe_spread(options)))
    if options["samples"]:
        planned = sum(row["kind"] == "sample" and row["objective"] is not None for row in rows)
        lines.append(("Samples", f"{planned:,} of {options['samples']:,} have a plan, seed {options['seed']}"))
    if options["outages"]:
        closed = [row["same_as"] for row in rows if row["kind"] == "outage"]
        solves = f", in {counted(closed.count(None), 'solve')}" if any(closed) else ""
        lines.append(("Outages", f"{counted(len(closed), 'section')} closed in turn{solves}"))
    return [*lines, ("Check", _verdict(rows) if options["check"] else "turned off")]


def _figures(row: Row, problem: Problem) -> str:
    if row["objective"] is None:
        return row["status"]
    word = "profit" if problem.settings.objective == "profit" else "total cost"
    unproved = "" if row["status"] == "optimal" else ", not proved optimal"
    return f"{rounded(row['tonnes_carried'])} t/day, {word} {number(row['objective'])} a day{unproved}"


def _verdict(rows: list[Row]) -> str:
    verdicts = Counter(row["checked"] for row in rows)
    if verdicts[False]:
        return f"FAILED in {counted(verdicts[False], 'scenario')}"
    if not verdicts[None]:
        return "passed"
    return f"passed in {verdicts[True]:,}, with nothing to check in {verdicts[None]:,}"
