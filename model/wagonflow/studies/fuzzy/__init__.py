"""Uncertain cells as triangular fuzzy numbers: the optimum's range at each level, and Werners's compromise."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from wagonflow.clock import Clock
from wagonflow.options import Options, takes_options
from wagonflow.plan import Plan
from wagonflow.problem import Problem, with_overrides
from wagonflow.solving import solve
from wagonflow.studies.futures import pin_penalty
from wagonflow.studies.fuzzy.result import Compromise, Fuzzy
from wagonflow.studies.fuzzy.werners import LIMITS, CompromiseProgram, Goal, highest_level
from wagonflow.studies.solves import Failure, attempt, net_cost, open_solvers, study_options
from wagonflow.studies.uncertainty import Uncertainty
from wagonflow.workers import Pool, WorkerDied

LEVELS = (0.0, 0.25, 0.5, 0.75, 1.0)
ENDS = {"best": -1, "worst": 1}


@takes_options
def fuzzy(
    problem: Problem,
    *,
    swing: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    callback: Callable[[int, int], object] | None = None,
    **given: Any,
) -> Fuzzy:
    """The range of the optimum at five levels of the uncertain data, and the plan of Werners's compromise.

    After Ctrl-C, what had finished is returned. The options from `method` on are those of `solve`, and hold for
    each solve.

    Args:
        swing: the spread of costs, times and limits, in percent. By default the `spreads` sheet, or else 20%.
        workers: how many solves run at once. 1 runs them in this process. By default, one on each core.
        scheduler: the address of a Dask scheduler, whose workers then run them.
        callback: called with the number of solves finished, and their total so far.
    """
    clock, options = Clock(), study_options("fuzzy", problem, given)
    spreads = Uncertainty.of(problem, swing)
    spreads = spreads.only(spreads.worse, "fuzzy", "neither end of it is sure to be the worse one")
    limits = replace(spreads, cells={cell: percent for cell, percent in spreads.cells.items() if cell[:2] in LIMITS})
    job = Job(spreads.noted_in(pin_penalty(problem, scenarios=False)), spreads, limits, options)
    cases = list(dict.fromkeys([USUAL, RELAXED, *(_case(end, level) for level in LEVELS for end in ENDS)]))

    compromise = Compromise(note="The study ended before it was found.")
    pool = open_solvers(job.run, workers, scheduler, problem, options, len(cases))
    solves = Solves(pool, callback, expected=len(cases) + 2)
    with pool:
        solves.run(cases)
        compromise = _compromise(solves)
        solves.report(expected=0)
    verdicts = {outcome.checked for outcome in solves.outcomes.values()}
    return Fuzzy(
        problem=job.problem,
        options=spreads.record() | options.record(),
        status=_status(solves, compromise),
        compromise=compromise,
        checked=None if verdicts <= {None} else False not in verdicts,
        errors=tuple(
            f"{case.name}:\n{o.error}"
            for case in sorted(solves.outcomes)
            if (o := solves[case]).error and not case.goal
        ),
        stopped_by=pool.stopped_by,
        seconds=clock.elapsed,
        _rows={
            "levels": [_level_row(solves, level) for level in LEVELS],
            "stretched": list(_stretched(problem, compromise.plan)) if compromise.plan else [],
        },
    )


class Case(NamedTuple):
    """One solve: the `best` or `worst` end of a level, the `limits` alone at a level, or the compromise `program`."""

    kind: str
    level: float = 0.0
    goal: Goal | None = None

    @property
    def name(self) -> str:
        return "the compromise's linear program" if self.goal else f"{self.kind} at level {self.level:g}"


USUAL, RELAXED = Case("limits", 1.0), Case("limits", 0.0)


def _case(end: str, level: float) -> Case:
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
        error, checked = "\n".join(plan.conflict) or None, plan.check.passed if plan.check else None
        kept = plan if case.kind == "limits" else None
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
        self._pool, self._callback, self._expected = pool, callback, expected

    def __getitem__(self, case: Case) -> Outcome:
        return self.outcomes.get(case, Outcome("stopped"))

    def run(self, cases: Iterable[Case]) -> None:
        if not self.outcomes:
            self.report(self._expected)
        for case, outcome in self._pool.results(case for case in cases if case not in self.outcomes):
            self.outcomes[case] = Outcome("failed", str(outcome)) if isinstance(outcome, WorkerDied) else outcome
            self.report(self._expected)

    def one(self, case: Case) -> Outcome:
        self.run([case])
        return self[case]

    def report(self, expected: int) -> None:
        if self._callback:
            self._callback(len(self.outcomes), max(expected, len(self.outcomes)))


class _Unproved(Exception):
    """A solve was cut short or failed, so a search on its result could only mislead."""


def _compromise(solves: Solves) -> Compromise:
    usual, relaxed = solves[USUAL], solves[RELAXED]
    found = Compromise(usual_objective=usual.objective, relaxed_objective=relaxed.objective)
    if usual.cost is None or relaxed.cost is None:
        which, status = ("within", usual.status) if usual.cost is None else ("with the whole spread of", relaxed.status)
        return replace(found, note=f"It starts from the optimum {which} the limits, and there is none: {status}.")
    assert usual.plan and usual.plan.costs
    costs = usual.plan.costs
    turnover = sum(costs.values()) - costs["penalty"] + (usual.plan.revenue or 0) + abs(usual.plan.extension_cost or 0)
    noise = 1e-9 * max(1e-3, turnover) + 1e-13 * costs["penalty"]
    goal = Goal(usual.cost, relaxed.cost, noise)
    if goal.gain <= 100 * noise:
        return replace(found, level=1.0, plan=usual.plan, note="Stretching the limits gains nothing.")

    def cost_at(level: float) -> float:
        outcome = solves.one(Case("limits", level))
        if outcome.cost is None or any(o.plan and o.plan.stopped_by for o in (outcome, usual, relaxed)):
            raise _Unproved
        return outcome.cost

    program = solves.one(Case("program", goal=goal))
    start = 0.5 if program.cost is None else goal.level(program.cost)  # a convex z has its level at 0.5 or above
    try:
        level = highest_level(goal, start, cost_at)
    except _Unproved:
        plans = {case.level: o.cost for case, o in solves.outcomes.items() if o.plan and o.cost is not None}
        best = max(plans, key=lambda level: (min(level, goal.level(plans[level])), level))
        note = "A solve was not finished, so the level is not proved."
        return replace(
            found, level=min(best, goal.level(plans[best])), plan=solves[Case("limits", best)].plan, note=note
        )
    searched = (
        None if level == start else "Plain solves did not confirm the linear program's level, and found this one."
    )
    return replace(found, level=level, plan=solves[Case("limits", level)].plan, note=searched)


def _status(solves: Solves, compromise: Compromise) -> str:
    if compromise.plan is None:
        statuses = solves[USUAL].status, solves[RELAXED].status
        return next((status for status in statuses if status not in ("optimal", "feasible")), "stopped")
    answers = {"limits": ("optimal",), **dict.fromkeys(ENDS, ("optimal", "infeasible"))}
    proved = all(outcome.status in answers[case.kind] for case, outcome in solves.outcomes.items() if not case.goal)
    return "optimal" if proved else "feasible"


def _level_row(solves: Solves, level: float) -> dict[str, Any]:
    row: dict[str, Any] = {"level": level}
    for suffix, figure in (("", "objective"), ("_tonnes", "tonnes"), ("_status", "status")):
        row |= {end + suffix: getattr(solves[_case(end, level)], figure) for end in ENDS}
    return row


def _stretched(problem: Problem, plan: Plan) -> Iterator[dict[str, Any]]:
    """The limits that have given way, and that the plan uses beyond the workbook's value."""
    uses = [
        (
            "traction",
            f"{r['section']} {r['from']} > {r['to']}",
            problem.sections[r["section"]].capacity_t,
            r["gross_t"],
            r["capacity_t"],
            "t/day",
        )
        for r in plan._rows["traction"]
    ]
    uses += [
        ("fleet", r["wagon_type"], problem.wagons[r["wagon_type"]].fleet, r["used"], r["fleet"], "wagons")
        for r in plan._rows["fleet"]
    ]
    for kind, name, limit, used, allowed, unit in uses:
        if limit is not None and allowed is not None and min(used, allowed) > limit * (1 + 1e-9):
            yield {"kind": kind, "name": name, "limit": limit, "used": used, "allowed": allowed, "unit": unit}
