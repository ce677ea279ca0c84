"""One scenario, from its overrides to its row. This is all that a worker does."""

from dataclasses import dataclass
from typing import Any

from wagonflow.memory import collector_paused
from wagonflow.options import Options
from wagonflow.plan import Plan
from wagonflow.problem import Problem, with_overrides
from wagonflow.studies.solves import Failure, attempt, net_cost, owed, solve_variant
from wagonflow.studies.sweep.design import BASE, Design, Scenario
from wagonflow.studies.sweep.outages import busiest_first

Row = dict[str, Any]

FIGURES = "method", "objective", "bound", "tonnes_carried", "tonnes_unmet", "costs", "revenue", "extension_cost"
MISSING = {"demands": "unmet", "supply": "left", "markets": "short"}
"""The column of each of a plan's tables that holds the tonnes that are not moved."""


@dataclass(frozen=True)
class Outcome:
    """What is kept of a plan.

    Attributes:
        net_cost: the objective as a minimisation, if it is of the same kind as the base case's.
        short: the sheet and id of each row with tonnes unmet.
        sections: those that the base plan uses, the busiest first.
    """

    row: Row
    net_cost: float | None = None
    short: tuple[tuple[str, str], ...] = ()
    binding: tuple[tuple[str, str], ...] = ()
    sections: tuple[str, ...] = ()


@dataclass(frozen=True)
class Job:
    """What all the scenarios share. `pinned` is `problem` with its penalty set."""

    problem: Problem
    pinned: Problem
    design: Design
    options: Options

    @collector_paused()  # a solve keeps nearly all that it makes, so collections would only walk it again and again
    def run(self, scenario: Scenario) -> Outcome:
        """Solve a scenario. Whatever goes wrong is in the outcome, but for a mistake that every scenario would meet."""
        plan = attempt(lambda: self.plan(scenario), is_base=scenario == BASE)
        if isinstance(plan, Failure):
            return Outcome(empty_row(scenario, "failed", plan.error) | {"checked": plan.checked})
        return self._outcome(scenario, plan)

    def plan(self, scenario: Scenario) -> Plan:
        return solve_variant(self._variant(scenario), self.problem, self.options)

    def _variant(self, scenario: Scenario) -> Problem:
        overrides = list(self.design.overrides(scenario))
        if scenario.kind == "sheet":
            own = with_overrides(self.problem, overrides)
            if not self._compares(own):  # the penalty was derived for the other objective
                return own
        return with_overrides(self.pinned, overrides)

    def _compares(self, variant: Problem) -> bool:
        return variant.settings.objective == self.problem.settings.objective

    def _outcome(self, scenario: Scenario, plan: Plan) -> Outcome:
        row = empty_row(scenario, plan.status, "\n".join(plan.conflict) or None)
        row |= {name: getattr(plan, name) for name in FIGURES} | {"checked": plan.check and plan.check.passed}
        if plan.costs is None:
            return Outcome(row)
        row["cost_per_t"] = plan.costs["carriage"] / plan.tonnes_carried if plan.tonnes_carried else None
        row["variables"] = {variable["name"]: variable["value"] for variable in plan.rows("variables")}
        missing = {(sheet, r["id"]): r[column] for sheet, column in MISSING.items() for r in plan.rows(sheet)}
        return Outcome(
            row,
            net_cost(plan) if self._compares(plan.problem) else None,
            short=tuple(key for key in owed(plan.problem) if missing[key] > 0),
            binding=tuple((limit["kind"], limit["name"]) for limit in plan.rows("bottlenecks")),
            sections=tuple(busiest_first(plan)) if scenario == BASE else (),
        )


def empty_row(scenario: Scenario, status: str, error: str | None) -> Row:
    """A row with no figures."""
    blanks = dict.fromkeys((*FIGURES, "cost_per_t", "loss", "tonnes_lost", "checked", "variables"))
    row = {"name": scenario.name, "kind": scenario.kind, "status": status, **blanks, "error": error}
    return row | {"section": scenario.key, "same_as": None} if scenario.kind == "outage" else row
