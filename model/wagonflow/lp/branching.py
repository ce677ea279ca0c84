"""Branch and bound over any `Solver`. Over one that generates columns, it is branch and price."""

import heapq
import itertools
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from numpy import ndarray

from wagonflow.clock import Clock, Stopped
from wagonflow.lp.certificate import verify
from wagonflow.lp.program import LinearProgram, Solution, Solver, relative_gap
from wagonflow.lp.tolerances import NEARLY_WHOLE, NOISE, OPTIMALITY, PROOF_GAP


@dataclass(order=True)
class _Node:
    """Bounds on the integer variables, made by moving one of them `distance` down (side 0) or up (side 1)."""

    bound: float
    order: int
    lower: ndarray = field(compare=False)
    upper: ndarray = field(compare=False)
    branch: tuple[int, int, float] | None = field(default=None, compare=False)


def branch_and_bound(
    solver: Solver,
    program: LinearProgram,
    integer: ndarray,
    clock: Clock,
    gap: float = 0.0,
    progress: Callable[[float, float], object] = lambda objective, bound: None,
) -> Solution:
    """The best solution with the `integer` columns whole. Its bound is the least of all the leaves' dual bounds.

    It dives for a first solution, and then takes the node with the lowest bound. It branches by pseudo-costs.
    """
    columns, count = np.flatnonzero(integer), itertools.count()
    program = program.with_whole_bounds(integer)
    nodes = [_Node(-np.inf, 0, program.lower[columns], program.upper[columns])]
    leaf_bound, best = np.inf, Solution("stopped")
    dive = 2 * len(columns) + 10  # the nodes that are still to be taken depth first
    pseudo_costs = _PseudoCosts(len(columns))

    def lowest() -> float:
        return min([best.objective, leaf_bound, *(node.bound for node in (nodes if dive else nodes[:1]))])

    def cutoff() -> float:
        return best.objective - NOISE * abs(best.objective) if best.found else np.inf

    while nodes and not (gap and best.found and relative_gap(best.objective, lowest()) <= gap):
        node = nodes.pop() if dive else heapq.heappop(nodes)
        if dive:
            dive = 0 if best.found else dive - 1
            if not dive:  # from here on, the lowest bound comes first
                heapq.heapify(nodes)
        if node.bound >= cutoff():
            leaf_bound = min(leaf_bound, node.bound)
            continue
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[columns], upper[columns] = node.lower, node.upper
        try:
            relaxed = solver.solve(replace(program, lower=lower, upper=upper), clock)
        except Stopped:
            relaxed = Solution("stopped")
        if relaxed.status == "infeasible":
            continue
        bound = max(node.bound, relaxed.bound)
        if relaxed.status == "stopped" or bound >= cutoff():
            leaf_bound = min(leaf_bound, bound)
            if relaxed.status == "stopped":
                break
            continue
        pseudo_costs.learn(node, bound)

        values = relaxed.x[columns]
        if whole := _rounded(program, integer, relaxed):
            if relaxed.status == "unbounded":  # the data are rational, so some multiple of the ray is whole too
                return replace(relaxed, x=whole.x)
            leaf_bound, best = min(leaf_bound, bound), min(best, whole, key=lambda solution: solution.objective)
        else:
            j = pseudo_costs.choose(values)
            down, up = node.upper.copy(), node.lower.copy()
            down[j], up[j] = np.floor(values[j]), np.ceil(values[j])
            children = [
                _Node(bound, -next(count), node.lower, down, (j, 0, values[j] - down[j])),
                _Node(bound, -next(count), up, node.upper, (j, 1, up[j] - values[j])),
            ]
            for child in children[:: 1 if up[j] - values[j] <= 0.5 else -1]:  # a dive takes the nearer one first
                nodes.append(child) if dive else heapq.heappush(nodes, child)
        progress(best.objective, lowest())

    bound = lowest()
    if not best.found:
        return Solution("infeasible" if bound == np.inf else "stopped")
    is_finished = all(node.bound >= cutoff() for node in nodes) and clock.remaining > 0
    is_proved = is_finished and best.objective - bound <= PROOF_GAP * abs(best.objective)
    return replace(best, status="optimal" if is_proved else "feasible", bound=bound)


def _rounded(program: LinearProgram, integer: ndarray, relaxed: Solution) -> Solution | None:
    """The solution with its integers rounded, if that is all it takes. 1e-9 times a big M is not nothing."""
    x = np.where(integer, relaxed.x.round() + 0.0, relaxed.x)
    if (x == relaxed.x).all():
        return replace(relaxed, x=x)
    is_near = (abs(x - relaxed.x) <= NEARLY_WHOLE).all()
    is_as_good = abs(program.cost @ (x - relaxed.x)) <= OPTIMALITY * abs(program.cost) @ abs(x)
    if is_near and is_as_good and verify(program, Solution("feasible", x)):
        return replace(relaxed, x=x, objective=program.value(x))
    return None


class _PseudoCosts:
    """For each variable and side, the mean rise in the bound for each unit that branching moved it."""

    def __init__(self, count: int) -> None:
        self._rise, self._tries = np.zeros((2, count)), np.zeros((2, count))

    def learn(self, node: _Node, bound: float) -> None:
        if node.branch and np.isfinite(node.bound):
            j, side, distance = node.branch
            self._rise[side, j] += (bound - node.bound) / distance
            self._tries[side, j] += 1

    def choose(self, values: ndarray) -> int:
        """The fractional variable with the largest product of the rises expected on its two sides."""
        usual = self._rise.sum() / max(1, self._tries.sum()) or 1.0
        rates = np.where(self._tries, self._rise / self._tries.clip(min=1), usual).clip(min=1e-6 * usual) / usual
        distances = np.array([values - np.floor(values), np.ceil(values) - values])
        return int(np.argmax(np.where(distances[0] > 0, (rates * distances).prod(axis=0), -1.0)))
