"""From a problem to a checked plan."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from wagonflow.check import check_plan
from wagonflow.clock import Clock, Stopped
from wagonflow.decomposition.search import Iteration, Search
from wagonflow.errors import CheckError, InputError
from wagonflow.methods import open_method
from wagonflow.methods.method import MethodResult
from wagonflow.options import Options, takes_options
from wagonflow.plan import Plan
from wagonflow.plan.assembly import assemble_plan
from wagonflow.problem import Problem


@takes_options
def solve(problem: Problem, *, callback: Callable[[Iteration], object] | None = None, **given: Any) -> Plan:
    """The best daily plan for a problem. Look at its `status`: only `optimal` is proved.

    A problem with no feasible plan is a status, not an error. Raises `InputError` for a bad option, `ModelError` for
    an extension that fails or is not linear, `SolverError` if the solver fails, and `CheckError` if the check does.

    Args:
        callback: called with each `wagonflow.decomposition.Iteration`.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"solve takes a Problem, not a {type(problem).__name__}. Make one with read_workbook(path).")
    options = Options(**given)
    clock = Clock(options.time_limit)
    tried: list[str] = []
    with clock.catching_interrupts():
        try:
            method = open_method(problem, options, Search(clock, options.gap, callback=callback), tried.append)
        except Stopped:
            plan = Plan(problem=problem, status="stopped", method=tried[-1], options=options.record())
            return replace(plan, stopped_by=_stopped_by(plan, clock, timed_out=True), seconds=clock.elapsed)
        return checked_plan(method.run(), options, clock)


def checked_plan(result: MethodResult, options: Options, clock: Clock) -> Plan:
    """A method's result as a plan. Raises `CheckError` if the check is on, and fails."""
    plan = assemble_plan(result, options.record())
    has_stalled = result.searched and result.searched.has_stalled
    plan = replace(plan, stopped_by="stall" if has_stalled else _stopped_by(plan, clock, result.timed_out))
    if options.check:
        plan = replace(plan, check=check_plan(plan, result.evidence()))
    plan = replace(plan, seconds=clock.elapsed)
    if plan.check and not plan.check.passed:
        doubted = replace(plan, status="stopped" if plan.objective is None else "feasible")
        raise CheckError("\n  ".join(["The check failed, so do not use this plan:", *plan.check.failures]), doubted)
    return plan


def _stopped_by(plan: Plan, clock: Clock, timed_out: bool) -> str | None:
    if plan.status not in ("feasible", "stopped"):
        return None
    if timed_out or clock.remaining < 0.01:
        return "interrupt" if clock.interrupted else "time limit"
    return "gap" if plan.gap is not None and 0 < plan.options["gap"] >= plan.gap else None
