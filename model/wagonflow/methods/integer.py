"""The integer search, by HiGHS's branch and bound, once the linear program is solved."""

import logging
import math
from dataclasses import replace

import numpy as np
from numpy import ndarray

from wagonflow.decomposition.generation import Iteration, Outcome, Search, relative_gap
from wagonflow.decomposition.scheme import Scheme
from wagonflow.lp.highs import solve_integer
from wagonflow.lp.program import Solution
from wagonflow.methods.statement import Statement

log = logging.getLogger("wagonflow")

DEFAULT_SECONDS = 60.0
"""The search's time limit when the user gives none."""


def search_integers(
    scheme: Scheme, integer: ndarray, relaxed: Outcome, lp_x: ndarray | None, search: Search, statement: Statement
) -> tuple[Solution, float | None]:
    """The best solution of `scheme`'s master with the `integer` variables and all routes whole, and a bound.

    A master of generated routes lacks the others. What HiGHS proves about it says nothing of the whole
    model, so then only the linear program's bound counts.
    """
    if relaxed.status == "infeasible":
        return Solution("infeasible"), None
    program, clock, complete = scheme.master.program, search.clock, statement.by_arcs
    whole = np.append(integer[scheme.own], np.ones(len(program.cost) - len(scheme.own), dtype=bool))
    if clock.limit == math.inf:
        clock.limit = clock.elapsed + DEFAULT_SECONDS
    log.info(f"Searching for an integer plan, for up to {clock.remaining:.0f} s.")

    def report(objective: float, proved: float) -> None:
        bound = max(relaxed.bound, proved if complete else -np.inf)
        known = [search.sense * value if np.isfinite(value) else None for value in (objective, bound)]
        gap = None if None in known else relative_gap(objective, bound)
        if search.callback:
            search.callback(Iteration(len(relaxed.history), 3, known[0], known[1], gap, 0, clock.elapsed))

    if relaxed.status == "unbounded":  # then so is the integer program, unless it has no solution at all
        found = solve_integer(program.without_costs(), whole, clock)[0]
        verdict = "unbounded" if found.status == "feasible" else found.status if complete else "stopped"
        return Solution(verdict), None
    if relaxed.solution is None or lp_x is None or not clock.remaining:
        return Solution("stopped"), None

    weights = np.zeros(len(whole))
    point = lp_x if complete else relaxed.solution.x
    weights[: len(point)] = point
    free = np.append(statement.in_families("empty")[scheme.own], np.zeros(len(whole) - len(scheme.own), bool))
    near = replace(program, upper=np.where(whole & ~free, np.floor(weights + 1e-6).clip(program.lower), program.upper))
    start = solve_integer(near, whole, clock, gap=1e-2, progress=lambda value, _: report(value, -np.inf))[0]
    found, proved = solve_integer(program, whole, clock, search.gap, start.x if start.x.size else None, report)
    if found.status == "infeasible" and complete:
        return found, None
    found = min(found, start, key=lambda solution: solution.objective)
    bound = max(relaxed.bound, proved if complete else -np.inf)
    if found.objective == np.inf:
        return Solution("stopped"), None
    penalty = statement.totals["penalty"] @ scheme.values(found.x)[: len(statement.totals["penalty"])]
    closed = found.objective - bound <= 1e-6 * max(1, abs(found.objective - penalty)) + 1e-14 * abs(bound)
    return replace(found, status="optimal" if closed else "feasible"), min(
        bound, found.objective
    ) if bound > -np.inf else None
