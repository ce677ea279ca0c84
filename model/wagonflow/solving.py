"""From a problem to a checked plan."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from numpy import ndarray

from wagonflow.check import Evidence, Total, check_plan
from wagonflow.clock import Clock, Stopped
from wagonflow.decomposition.annotation import Partition
from wagonflow.decomposition.generation import Iteration
from wagonflow.decomposition.structure import structure
from wagonflow.errors import CheckError, InputError, ModelError
from wagonflow.methods.answer import Answer
from wagonflow.methods.choice import first_choice, state
from wagonflow.methods.run import run_method, solve_directly
from wagonflow.methods.statement import Statement
from wagonflow.options import Options, takes_options
from wagonflow.plan import Plan
from wagonflow.plan.assembly import fill_plan
from wagonflow.problem import Problem


@takes_options
def solve(problem: Problem, *, callback: Callable[[Iteration], object] | None = None, **given: Any) -> Plan:
    """The best daily plan for a problem. Look at its `status`: only `optimal` is proved.

    Args:
        callback: called with each `wagonflow.decomposition.Iteration`.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"solve takes a Problem, not a {type(problem).__name__}. Make one with read_workbook(path).")
    options = Options(**given)
    method, check, time_limit = options.method, options.check, options.time_limit
    clock = Clock(time_limit)
    plan = Plan(problem=problem, status="stopped", method=first_choice(problem, method), options=options.record())
    with clock.catching_interrupts(), suppress(Stopped):
        method, statement = state(problem, options, clock)
        answer = run_method(method, statement, options, clock, callback)
        plan = replace(plan, method=method, _history=() if method == "direct" else tuple(answer.history))
        plan = _draw(fill_plan(plan, statement, answer), statement)
        plan = replace(plan, stopped_by=_stopped_by(plan, clock, answer.timed_out))
        if check:
            plan = replace(plan, check=check_plan(plan, _evidence(plan, statement, answer, clock)))
    plan = replace(plan, stopped_by=plan.stopped_by or _stopped_by(plan, clock), seconds=clock.elapsed)
    if plan.check and not plan.check.passed:
        doubted = replace(plan, status="stopped" if plan.objective is None else "feasible")
        raise CheckError("\n  ".join(["The check failed, so do not use this plan:", *plan.check.failures]), doubted)
    return plan


def _stopped_by(plan: Plan, clock: Clock, timed_out: bool = False) -> str | None:
    if plan.status not in ("feasible", "stopped"):
        return None
    if timed_out or clock.remaining < 0.01:
        return "interrupt" if clock.interrupted else "time limit"
    return "gap" if plan.gap is not None and plan.gap <= plan.options["gap"] else None


def _draw(plan: Plan, statement: Statement) -> Plan:
    with suppress(ModelError):  # the direct solve takes a model whose blocks overlap
        if statement.by_arcs:
            partition = Partition.annotated(statement.linear)
            return replace(plan, _structure=structure(statement.linear.program, partition))
    return plan


def _evidence(plan: Plan, statement: Statement, answer: Answer, clock: Clock) -> Evidence:
    def split(status: str, x: ndarray | None) -> Total:
        if x is None or not x.size:
            return Total(status)
        program, penalty = statement.linear.program, statement.penalty
        return Total(status, replace(program, cost=program.cost - penalty).value(x), float((penalty * x).sum()))

    direct = prices = None
    if plan.method == "decomposition" and plan.status != "stopped":
        with suppress(Stopped):  # the dual bound then takes its place
            solution = solve_directly(statement, plan.options["solver"], clock)
            direct = split(solution.status, solution.x)
    if answer.duals is not None:
        rows = statement.rows | {
            row.key: i for row, i in zip(statement.changes.added, statement.added_rows, strict=True)
        }
        prices = {key: float(answer.duals[i]) for key, i in rows.items() if answer.duals[i]}
    relaxed = split(answer.lp_status, answer.lp_x) if answer.lp_status and answer.lp_status != "infeasible" else None
    return Evidence(statement.changes, statement.linear.sense, prices, direct, relaxed)
