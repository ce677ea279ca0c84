"""The solves of a fuzzy study, and what is kept of each."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

from wagonflow.options import Options
from wagonflow.plan import Plan
from wagonflow.problem import Problem, with_overrides
from wagonflow.solving import solve
from wagonflow.studies.fuzzy.werners import CompromiseProgram, Goal
from wagonflow.studies.solves import Failure, attempt, net_cost
from wagonflow.studies.uncertainty import Uncertainty
from wagonflow.workers import Pool, WorkerDied

ENDS = {"best": -1, "worst": 1}


class Case(NamedTuple):
    """One solve: the `best` or `worst` end of a level, the `limits` alone at a level, or the compromise `program`.

    A `probe` asks whether a level has a plan at all, so that it is no error if it has none.
    """

    kind: str
    level: float = 0.0
    goal: Goal | None = None
    probe: bool = False

    @property
    def name(self) -> str:
        return "the compromise's linear program" if self.goal else f"{self.kind} at level {self.level:g}"


USUAL, RELAXED = Case("limits", 1.0), Case("limits", 0.0)


def end_case(end: str, level: float) -> Case:
    return USUAL if level == 1 else Case(end, level)


@dataclass(frozen=True)
class Outcome:
    """What is kept of a solve. `cost` is its objective as a minimisation."""

    status: str
    error: str | None = None
    checked: bool | None = None
    objective: float | None = None
    cost: float | None = None
    tonnes: float | None = None
    plan: Plan | None = None


@dataclass(frozen=True)
class Job:
    """What all the solves share. `limits` are those of the `spreads` that may give way."""

    problem: Problem
    spreads: Uncertainty
    limits: Uncertainty
    options: Options

    def run(self, case: Case) -> Outcome:
        plan = attempt(lambda: self._solve(case), is_base=case == USUAL)
        if isinstance(plan, Failure):
            return Outcome("failed", plan.error, plan.checked)
        error = None if case.probe else "\n".join(plan.conflict) or None
        checked = plan.check.passed if plan.check else None
        kept = plan if case.kind == "limits" or case.probe or case == Case("best", 0.0) else None
        return Outcome(plan.status, error, checked, plan.objective, net_cost(plan), plan.tonnes_carried, kept)

    def _solve(self, case: Case) -> Plan:
        if case.goal:
            extensions = *self.options.extensions, CompromiseProgram(case.goal, self.limits.cells)
            # Only its level is used, and plain solves confirm that.
            return solve(self.problem, **vars(replace(self.options, extensions=extensions, check=False)))
        if case.kind == "limits":
            overrides = self.limits.extreme(ENDS["best"] * (1 - case.level))
        else:
            overrides = self.spreads.extreme(ENDS[case.kind] * (1 - case.level))
        return solve(self.problem if case == USUAL else with_overrides(self.problem, overrides), **vars(self.options))


class Solves:
    """The outcomes so far, and the pool that gives more."""

    def __init__(self, pool: Pool, callback: Callable[[int, int], object] | None, expected: int) -> None:
        self.outcomes: dict[Case, Outcome] = {}
        self.expected = expected
        self._pool, self._callback = pool, callback

    def __getitem__(self, case: Case) -> Outcome:
        return self.outcomes.get(case, Outcome("stopped"))

    def run(self, cases: Iterable[Case]) -> None:
        if not self.outcomes:
            self.report()
        for case, outcome in self._pool.results(case for case in cases if case not in self.outcomes):
            self.outcomes[case] = Outcome("failed", str(outcome)) if isinstance(outcome, WorkerDied) else outcome
            self.report()

    def one(self, case: Case) -> Outcome:
        self.run([case])
        return self[case]

    def report(self) -> None:
        if self._callback:
            self._callback(len(self.outcomes), max(self.expected, len(self.outcomes)))
