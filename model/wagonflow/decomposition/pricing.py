"""One block's subproblem,  min (c - Aᵀπ)·x  over its own rows, solved again and again as the prices π move."""

import logging
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy import ndarray

from wagonflow.clock import Clock
from wagonflow.decomposition.annotation import Partition
from wagonflow.lp import open_solver
from wagonflow.lp.certificate import verify
from wagonflow.lp.live_model import LiveModel
from wagonflow.lp.program import LIMITS, LinearProgram, Solution
from wagonflow.lp.simplex import Attempt
from wagonflow.lp.tolerances import LEEWAY

log = logging.getLogger("wagonflow")

PRICING = Attempt(presolve=False, algorithm="dual", light=True)
"""New prices leave the basis primal feasible, yet on large networks the dual simplex is five times as quick."""

Heuristic = Callable[[Any], object]
"""A user's pricing function. It gets the subproblem's Pyomo model, and sets its variables' values."""


class Subproblem:
    """Block `k` of a partition. `program` has the last prices, and `last` is its exact solution, if it has had one."""

    def __init__(self, partition: Partition, k: int, solver: str, engine: str, heuristic: Heuristic | None) -> None:
        self.name, self.heuristic, self._partition = partition.names[k], heuristic, partition
        self.rows, self.columns = np.flatnonzero(partition.rows == k), np.flatnonzero(partition.columns == k)
        self.program = replace(partition.program.part(self.rows, self.columns), offset=0.0)
        self.last: Solution | None = None
        self._live = LiveModel(f"block {self.name}", partition.linear.sense, self._layout)
        self._solver = open_solver(solver, engine, self._live)
        self._solver.first_attempt = PRICING
        self._point, self._has_warned = np.zeros(0), False

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"heuristic": None}

    def _layout(self) -> tuple[list[str], dict[str, list[str]]]:
        return self._partition.column_names(self.columns), {"row": self._partition.row_names(self.rows)}

    def model(self) -> Any:
        """The subproblem in Pyomo, at the last prices, and with the last point that it gave."""
        model = self._live.update(self.program)
        if self._point.size:
            self._live.load(self._point)
        return model

    def set_limits(self, whole: LinearProgram) -> bool:
        """Take the limits anew. Did any change?"""
        old, new = self.program, self.program.with_limits_of(whole, self.rows, self.columns)
        if all(np.array_equal(getattr(old, name), getattr(new, name)) for name in LIMITS):
            return False
        self.program, self.last = new, None
        return True

    def set_costs(self, cost: ndarray, terms: ndarray) -> None:
        """Take the priced cost of each of the model's columns, and the size of its terms."""
        if not np.array_equal(cost[self.columns], self.program.cost):
            self.last = None
        self.program = replace(self.program, cost=cost[self.columns], cost_terms=terms[self.columns])

    def solve(self, clock: Clock) -> Solution:
        """An extreme point, with a ray if it is unbounded. If the prices did not move, the last ones."""
        if self.last is None:
            self.last = self._solver.solve(self.program, clock)
        self._point = self.last.x
        return self.last

    def forget_basis(self) -> None:
        """Make the next solve a cold one."""
        self._solver.forget_basis()

    def solve_heuristically(self, convexity_dual: float) -> Solution | None:
        """The point of the user's function, if it keeps the block's rows and has a negative reduced cost."""
        if self.heuristic is None:
            return None
        self._point = self.program.resting
        self.heuristic(self.model())
        x = self._live.values()
        self._live.restore_variables()
        point = verify(self.program, Solution("feasible", x), LEEWAY) if np.isfinite(x).all() else None
        if point is None and not self._has_warned:
            log.warning(f"The pricing function of block {self.name!r} gave a point outside the block. It is not used.")
            self._has_warned = True
        if point is None or not point.objective < convexity_dual:
            return None
        self._point = point.x
        return point

    def admits(self, x: ndarray, is_ray: bool) -> bool:
        """Whether a point or ray, in the model's columns, keeps the block's limits as they are now."""
        program, x = self.program.recession_cone() if is_ray else self.program, x[self.columns]
        within_bounds = ((program.lower <= x) & (x <= program.upper)).all()
        return bool(within_bounds and verify(program, Solution("feasible", x), LEEWAY))
