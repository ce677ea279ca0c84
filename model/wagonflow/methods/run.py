"""Running a method on a statement."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy import ndarray

from wagonflow.changes import Key
from wagonflow.clock import Clock
from wagonflow.decomposition.annotation import Partition
from wagonflow.decomposition.blocks import BlockScheme
from wagonflow.decomposition.driver import refuse_integers
from wagonflow.decomposition.generation import Iteration, Outcome, Search, solve_scheme
from wagonflow.decomposition.scheme import Scheme
from wagonflow.lp import open_solver
from wagonflow.lp.bounds import loosened
from wagonflow.lp.program import TOLERANCE, ZERO, Solution
from wagonflow.methods.answer import Answer, Flow
from wagonflow.methods.choice import arc_variables
from wagonflow.methods.integer import IntegerSearch
from wagonflow.methods.paths import PathScheme
from wagonflow.methods.prices import Price, shadow_prices
from wagonflow.methods.statement import WAGON_FLOWS, Statement
from wagonflow.options import Options

PRICING_WORK = {"decomposition": 1e6, "direct": 3e6, "paths": 3e7}
"""The re-solves spent on degenerate shadow prices: this, over the arc model's number of variables."""


def run_method(
    method: str, statement: Statement, options: Options, clock: Clock, callback: Callable[[Iteration], object] | None
) -> Answer:
    """Solve the linear program, and then the integer one or the shadow prices."""
    linear = statement.linear
    integer = linear.integer
    if options.whole_wagons:
        integer = integer | statement.in_families(*WAGON_FLOWS)
    elif method != "direct":
        refuse_integers(linear, "Relax its domain, or solve with the method direct or with whole wagons.")

    scheme = _scheme(method, statement, options.solver)
    search = Search(clock, options.gap, sense=linear.sense, callback=callback)
    outcome = solve_scheme(scheme, replace(search, gap=0.0) if integer.any() else search)
    bound = outcome.bound if outcome.solution and outcome.duals is not None else None
    answer = Answer(outcome.status, bound=bound, duals=outcome.duals, history=outcome.history)
    if outcome.solution:
        answer = _with_flows(answer, statement, scheme, outcome.solution.x)

    if integer.any():
        scheme = _scheme("direct", statement, "highs") if method == "decomposition" else scheme
        integers = IntegerSearch(statement, scheme, integer, outcome, search)
        found = integers.run()
        answer = replace(answer, lp_status=answer.status, lp_bound=answer.bound, lp_x=answer.x)
        answer = replace(answer, status=found.status, x=None, loaded=[], bound=None, timed_out=integers.timed_out)
        if found.status in ("optimal", "feasible"):
            bound = integers.bound if integers.bound > -np.inf else None
            answer = _with_flows(replace(answer, bound=bound), statement, scheme, found.x)
        return answer
    if outcome.status == "optimal":
        return replace(answer, prices=_prices(method, statement, scheme, outcome, options.solver, clock))
    return answer


def solve_directly(statement: Statement, solver: str, clock: Clock) -> Solution:
    """The whole linear program in one solve, for the cross-check."""
    if statement.linear.crossed_bounds():
        return Solution("infeasible")
    solution = open_solver(solver).solve(statement.linear.program, clock)
    return replace(solution, x=_tidy(solution.x, statement)) if solution.status == "optimal" else solution


def _scheme(method: str, statement: Statement, solver: str) -> Scheme:
    linear = statement.linear
    if method == "paths":
        return PathScheme(statement, solver)
    if method == "direct":
        return BlockScheme(linear, Partition.whole(linear), solver)
    # A demand with several wagon types has its row in the master, and would leave its blocks unbounded.
    # Rays converge far more slowly than points.
    program, loose = linear.program, loosened(statement.reach)
    upper = np.minimum(program.upper, np.maximum(loose, program.lower))
    bounded = replace(
        linear, program=replace(program, upper=np.where(statement.in_families("carried"), upper, program.upper))
    )
    return BlockScheme(bounded, Partition.annotated(linear), solver)


def _with_flows(answer: Answer, statement: Statement, scheme: Scheme, weights: ndarray) -> Answer:
    x = _tidy(scheme.values(weights), statement)
    if isinstance(scheme, PathScheme):
        problem, flows = statement.problem, scheme.loaded(weights).sorted_indices().tocoo()
        loads, arcs = [(k, d) for k in problem.wagons for d in problem.loads[k]], list(problem.arcs)
        entries = zip(flows.col.tolist(), flows.row.tolist(), _snapped(flows.data).tolist(), strict=True)
        loaded: list[Flow] = [(*loads[load], arcs[arc], wagons) for load, arc, wagons in entries if wagons > 0]
    else:
        keys = ((statement.variables[j], float(x[j])) for j in np.flatnonzero(x))
        loaded = [(key[1], key[2], key[3], wagons) for key, wagons in keys if key[0] == "loaded"]
    return replace(answer, x=x, loaded=loaded)


def _tidy(x: ndarray, statement: Statement) -> ndarray:
    """Without rounding noise, which a large penalty would multiply."""
    x = np.where(statement.in_families("unmet") & (abs(x) < TOLERANCE), 0.0, _snapped(x))
    return x.clip(statement.linear.program.lower, statement.linear.program.upper) + 0.0


def _snapped(values: ndarray) -> ndarray:
    return np.where(abs(values - values.round()) < ZERO, values.round(), values)


def _prices(
    method: str, statement: Statement, scheme: Scheme, outcome: Outcome, solver: str, clock: Clock
) -> dict[Key, Price]:
    limits = {key: i for key, i in statement.rows.items() if key[0] in ("traction", "fleet")}
    if not np.isin(list(limits.values()), scheme.coupling).all():  # an extension moved one into its block
        method, scheme = "direct", _scheme("direct", statement, solver)
        if (outcome := solve_scheme(scheme, Search(clock))).status != "optimal":
            return {}
    work = PRICING_WORK[method] / (1 if scheme.master.solver.keeps_basis else 100)
    budget = int(work / max(1, arc_variables(statement.problem)))
    return shadow_prices(scheme, outcome, limits, statement.penalty, budget, clock)
