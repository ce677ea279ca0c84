"""A plan, and its check's verdict."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING, Any

from wagonflow.decomposition.generation import Iteration, relative_gap
from wagonflow.decomposition.result import history_frame
from wagonflow.decomposition.structure import Structure
from wagonflow.plan.summary import summarise
from wagonflow.plan.tables import TABLES, frame_property
from wagonflow.problem import Problem
from wagonflow.provenance import FORMAT, provenance
from wagonflow.saving import Saveable

if TYPE_CHECKING:
    import pandas as pd

Rows = list[dict[str, Any]]


@dataclass(frozen=True)
class Check:
    """What the check confirmed, what it could not, and what it found wrong: a sentence for each."""

    checked: tuple[str, ...] = ()
    not_checked: tuple[str, ...] = ()
    failures: tuple[str, ...] = ()
    direct_objective: float | None = None
    dual_bound: float | None = None

    @property
    def passed(self) -> bool:
        return not self.failures


def _table(name: str) -> "cached_property[pd.DataFrame]":
    return frame_property(TABLES[name], lambda plan: plan._rows.get(name, []))


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Plan(Saveable):
    """The result of `solve`. Where there is no plan, its figures are None and its tables are empty.

    Attributes:
        status: `optimal`, `feasible` (not proved), `infeasible`, `unbounded` or `stopped` (no plan yet).
        method: the one that ran.
        bound: no plan has a better objective than this.
        lp_bound: after an integer search, the linear program's bound.
        costs: `carriage`, `loaded_km`, `empty_km` and `penalty`, per day.
        revenue: the tariffs, under the objective `profit`.
        extension_cost: what extensions added to the cost.
        stopped_by: `time limit`, `interrupt` or `gap`, if one of them ended the search.
        conflict: for an infeasible problem, the demands and limits that cannot all hold.
        check: its verdict, or None if it was turned off or there was nothing to check.
    """

    _name = "plan"

    problem: Problem
    status: str
    method: str
    options: Mapping[str, Any]
    objective: float | None = None
    bound: float | None = None
    lp_bound: float | None = None
    tonnes_carried: float | None = None
    tonnes_unmet: float | None = None
    costs: Mapping[str, float] | None = None
    revenue: float | None = None
    extension_cost: float | None = None
    stopped_by: str | None = None
    conflict: tuple[str, ...] = ()
    check: Check | None = None
    seconds: float = 0.0
    _rows: Mapping[str, Rows] = field(default_factory=dict)
    _history: tuple[Iteration, ...] = ()
    _structure: Structure | None = None

    demands = _table("demands")
    routes = _table("routes")
    loaded = _table("loaded")
    empty = _table("empty")
    traction = _table("traction")
    fleet = _table("fleet")
    bottlenecks = _table("bottlenecks")
    variables = _table("variables")
    constraints = _table("constraints")

    @property
    def iterations(self) -> int:
        """Rounds of column generation; 0 for the direct solve."""
        return len(self._history)

    @property
    def gap(self) -> float | None:
        """The distance from the objective to the bound, as a share of the objective."""
        return None if self.objective is None or self.bound is None else relative_gap(self.objective, self.bound)

    @cached_property
    def history(self) -> "pd.DataFrame":
        """Both bounds at each iteration."""
        return history_frame(self._history)

    def to_dict(self) -> dict[str, Any]:
        """The JSON document of `--json` and `plan.json`."""
        figures = (
            "status method objective bound gap lp_bound iterations tonnes_carried tonnes_unmet costs revenue "
            "extension_cost stopped_by conflict seconds"
        )
        check = self.check and {"passed": self.check.passed} | {
            name: value for name, value in asdict(self.check).items() if value is not None
        }
        return {
            "format": FORMAT,
            **{name: getattr(self, name) for name in figures.split()},
            "check": check,
            **provenance(self.problem, self.options),
            **{name: self._rows.get(name, []) for name in TABLES},
            "history": list(map(asdict, self._history)),
        }

    def __repr__(self) -> str:
        lines = summarise(self)
        width = max(len(name) for name, _ in lines)
        return "\n".join(f"{name:<{width}}  {text}" for name, text in lines)

    def _repr_html_(self) -> str:
        cell = '<{0} style="text-align: left">{1}</{0}>'
        rows = (cell.format("th", escape(name)) + cell.format("td", escape(text)) for name, text in summarise(self))
        return '<table class="tex2jax_ignore mathjax_ignore"><tr>' + "</tr><tr>".join(rows) + "</tr></table>"
