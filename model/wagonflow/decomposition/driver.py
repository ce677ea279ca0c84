"""The entry point for any annotated Pyomo model."""

from collections.abc import Callable, Hashable, Mapping
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.core as pyo
from numpy import ndarray

from wagonflow.clock import Clock
from wagonflow.decomposition.annotation import MASTER, Partition
from wagonflow.decomposition.blocks import BlockReformulation
from wagonflow.decomposition.generation import ColumnGeneration
from wagonflow.decomposition.pricing import Heuristic
from wagonflow.decomposition.result import Result
from wagonflow.decomposition.search import Iteration, Search
from wagonflow.errors import InputError, ModelError
from wagonflow.lp import is_highs
from wagonflow.lp.branching import branch_and_bound
from wagonflow.lp.certificate import certify
from wagonflow.lp.extract import extract
from wagonflow.lp.presolve import FarLimits
from wagonflow.lp.program import LinearProgram, Solution, Solver

ENGINES = ("auto", "pyomo", "arrays")

PYOMO_VARIABLES = 2_000
"""The engine `auto` is `pyomo` for a model with at most this many variables."""


def dantzig_wolfe(
    model: Any,
    *,
    solver: str = "highs",
    gap: float = 0.0,
    time_limit: float | None = None,
    smoothing: float = 0.0,
    callback: Callable[[Iteration], object] | None = None,
    engine: str = "auto",
    recombine: bool = True,
    pricing: Mapping[Any, Heuristic] | None = None,
) -> Result:
    """Solve an annotated linear model, and load the solution into its variables.

    Nothing else in the model changes but a Suffix `dual`, and without a solution not even those. Variables in the
    master may be integer.

    Args:
        solver: `highs`, or any LP solver's name in Pyomo's `SolverFactory`.
        gap: stop once the bound is within this fraction of the objective.
        time_limit: stop after this many seconds. So does Ctrl-C. The best solution so far is loaded.
        smoothing: the weight on the best duals so far when pricing; 0 is off. Try 0.5 without recombination.
        callback: called with each `Iteration`.
        engine: `pyomo` for a master and subproblems that are live Pyomo models, `arrays` to go straight to HiGHS,
            or `auto` for `pyomo` up to 2,000 variables. A solver other than HiGHS always runs through Pyomo.
        recombine: take the prices from the whole LP over the variables used so far. Off, it is plain Dantzig-Wolfe.
        pricing: by block, a `function(subproblem)` that gets its Pyomo model at the current prices, and sets its
            variables' values. The block is solved exactly whenever that gives no improving column.
    """
    clock = Clock(time_limit)
    linear = extract(model, Clock())
    search = Search(clock, gap, smoothing, linear.sense, callback)
    driver = DantzigWolfe(Partition.annotated(linear), search, solver, engine, recombine, pricing or {})
    driver.refuse_integer_blocks("dantzig_wolfe", "Relax its domain, or solve the model directly.")
    with clock.catching_interrupts():
        with search.ignoring_gap(recorded=True) if linear.integer.any() else nullcontext():
            solution = driver.solve(linear.program, clock)
        if linear.integer.any() and solution.status not in ("infeasible", "stopped"):
            solution = branch_and_price(driver, linear.program, linear.integer, search)
    if solution.found:
        linear.load(solution.x)
    if solution.found and isinstance(suffix := model.component("dual"), pyo.Suffix) and suffix.import_enabled():
        suffix.clear()
        if not linear.integer.any():
            suffix.update(zip(linear.constraints, (linear.sense * solution.duals + 0.0).tolist(), strict=False))
    return Result(driver.blocks, solution, search.history, driver.engine)


def branch_and_price(solver: Solver, program: LinearProgram, integer: ndarray, search: Search) -> Solution:
    """Branch on the `integer` columns, and generate columns to the end at each node."""
    gap = search.gap
    with search.ignoring_gap():
        return branch_and_bound(solver, program, integer, search.clock, gap, search.report_integer)


def require_engine(engine: str) -> None:
    """Refuse an engine that there is not."""
    if engine not in ENGINES:
        raise InputError(f"There is no engine {engine!r}. Choose one of {', '.join(ENGINES)}.")


class DantzigWolfe(Solver):
    """Solves a partitioned model's program, under any limits, and tests every status on that very program."""

    def __init__(
        self,
        partition: Partition,
        search: Search,
        solver: str,
        engine: str,
        recombine: bool,
        pricing: Mapping[Hashable, Heuristic],
    ) -> None:
        require_engine(engine)
        for name, function in pricing.items():
            if name not in partition.names or not callable(function):
                raise InputError(f"pricing has {name!r}: {function!r}. Give a function for any of {partition.names}.")
        is_small = len(partition.linear.variables) <= PYOMO_VARIABLES
        self.engine = (
            "pyomo" if engine == "pyomo" or (engine == "auto" and is_small) or not is_highs(solver) else "arrays"
        )
        self.partition = partition
        self.blocks = BlockReformulation(partition, solver, self.engine, recombine, pricing)
        shown = [partition.names.index(name) for name in pricing]  # a user's function sees every limit of its block
        kept = np.isin(partition.rows, shown), np.isin(partition.columns, shown)
        self._solver = FarLimits(ColumnGeneration(self.blocks, search), partition.program, *kept)

    def solve(self, program: LinearProgram, clock: Clock) -> Solution:
        claim, (m, n) = self._solver.solve(self.partition.with_limits_of(program), clock), program.matrix.shape
        return certify(program, replace(claim, x=claim.x[:n], ray=claim.ray[:n], duals=claim.duals[:m]))

    def rhs_sensitivity(self, row: int) -> ndarray | None:
        step = self._solver.rhs_sensitivity(row)
        return None if step is None else step[: len(self.partition.linear.variables)]

    def refuse_integer_blocks(self, method: str, remedy: str) -> None:
        """A block's points are mixed, so an integer variable in one would be relaxed in silence."""
        linear, blocks = self.partition.linear, self.partition.columns
        for j in np.flatnonzero(linear.integer & (blocks[: len(linear.integer)] != MASTER)):
            raise ModelError(
                f"{linear.variables[j].name} is an integer variable in block {self.partition.names[blocks[j]]!r}, "
                f"and {method} branches only on variables in the master. {remedy}"
            )
