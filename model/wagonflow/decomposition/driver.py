"""The entry point for any annotated Pyomo model."""

from collections.abc import Callable
from typing import Any

import numpy as np

from wagonflow.clock import Clock
from wagonflow.decomposition.annotation import Partition
from wagonflow.decomposition.blocks import BlockScheme
from wagonflow.decomposition.generation import Iteration, Search, solve_scheme
from wagonflow.decomposition.result import Result
from wagonflow.errors import ModelError
from wagonflow.lp.extract import LinearModel, extract


def dantzig_wolfe(
    model: Any,
    *,
    solver: str = "highs",
    gap: float = 0.0,
    time_limit: float | None = None,
    smoothing: float = 0.0,
    callback: Callable[[Iteration], object] | None = None,
) -> Result:
    """Solve an annotated linear model, and load the solution into its variables.

    Args:
        solver: `highs`, or any LP solver's name in Pyomo's `SolverFactory`.
        gap: stop once the bound is within this fraction of the objective.
        time_limit: stop after this many seconds. So does Ctrl-C. The best solution so far is loaded.
        smoothing: the weight on the best duals so far when pricing; 0 is off, and 0.5 is worth a try
            where the bound swings.
        callback: called with each `Iteration`.

    Nothing else in the model changes, and without a solution its values do not change either.
    """
    clock = Clock(time_limit)
    linear = extract(model, Clock())
    refuse_integers(linear, "Relax its domain, or solve the model directly.")
    scheme = BlockScheme(linear, Partition.annotated(linear), solver)
    with clock.catching_interrupts():
        outcome = solve_scheme(scheme, Search(clock, gap, smoothing, linear.sense, callback))
    if outcome.solution:
        linear.load(scheme.values(outcome.solution.x))
    return Result(scheme, outcome)


def refuse_integers(linear: LinearModel, remedy: str) -> None:
    """Column generation would solve the relaxation, and that is not what the model says."""
    for j in np.flatnonzero(linear.integer)[:1]:
        raise ModelError(
            f"{linear.variables[j].name} is an integer variable, and decomposition takes only continuous ones. {remedy}"
        )
