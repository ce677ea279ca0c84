"""Everything that knows HiGHS.

Pyomo's own interfaces cannot add a column and send costs one at a time, so programs go to highspy
directly. Every status that HiGHS returns is tested.
"""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import highspy
import numpy as np
from highspy import HighsModelStatus as Verdict
from numpy import ndarray

from wagonflow.clock import Clock, Stopped
from wagonflow.errors import SolverError
from wagonflow.lp.program import TOLERANCE, ZERO, LinearProgram, Solution, Solver, Status

DUAL, PRIMAL = 1, 4
DEVEX = 1
WARM = {"presolve": "choose", "solver": "simplex", "primal_simplex_bound_perturbation_multiplier": 0.0}
COLD_RETRIES = (
    {"presolve": "off", "solver": "simplex", "simplex_strategy": DUAL},
    {"presolve": "off", "solver": "simplex", "simplex_strategy": PRIMAL},
    {"presolve": "on", "solver": "simplex", "simplex_strategy": DUAL},
    {"presolve": "off", "solver": "ipm"},
)
STATUSES: dict[Verdict, Status] = {
    Verdict.kOptimal: "optimal",
    Verdict.kInfeasible: "infeasible",
    Verdict.kUnbounded: "unbounded",
}
LEVEL_RANGE = 128
"""A matrix whose entries lie within this factor is not scaled: that would spoil a network's ±1s."""

INTERRUPTIBLE_COLUMNS = 20_000
"""Smaller programs end soon enough by themselves, and are spared a callback on every pivot."""


class HighsSolver(Solver):
    """One HiGHS instance that keeps its basis, and is sent only what changed since the last solve."""

    thread_safe = True
    keeps_basis = True

    def __init__(self) -> None:
        self._highs = _quiet_highs()
        self._activity = np.zeros(0)
        self._program: LinearProgram | None = None
        self._solution = Solution("stopped")

    def _solve(self, program: LinearProgram, clock: Clock) -> Solution:
        still_feasible = self._send(program) and self._solution.status == "optimal"
        self._solution = Solution("stopped")
        verdict = _run(self._highs, clock, WARM | {"simplex_strategy": PRIMAL if still_feasible else DUAL})
        if verdict != Verdict.kOptimal:
            verdict = self._retry(clock)
        self._solution = Solution(STATUSES[verdict])
        if verdict == Verdict.kOptimal:
            found = self._highs.getSolution()
            x = np.array(found.col_value)
            self._activity = program.matrix @ x
            self._solution = Solution("optimal", x, np.array(found.row_dual), program.value(x))
        return self._solution

    def _retry(self, clock: Clock) -> Verdict:
        """Believe no failure from presolve or a warm start until a cold solve repeats it."""
        for options in COLD_RETRIES:
            clock.check()
            self._highs.clearSolver()
            if (verdict := _run(self._highs, clock, options)) in STATUSES:
                return verdict
        clock.check()
        raise _failure(self._highs, verdict)

    def _send(self, new: LinearProgram) -> bool:
        """Bring HiGHS up to date. True if the primal simplex should go on from the last solution."""
        old, self._program, highs = self._program, new, self._highs
        if old is None or (np.array(new.matrix.shape) < old.matrix.shape).any():
            sizes = abs(new.matrix.data)
            level = sizes.max(initial=1) <= LEVEL_RANGE * sizes.min(initial=1)
            _require(highs.setOptionValue("simplex_scale_strategy", 0 if level else 2))
            _pass(highs, new)
            return False
        m, n = old.matrix.shape
        if more_rows := len(new.row_lower) - m:
            below = new.matrix[m:, :n].tocsr()
            entries = below.nnz, below.indptr[:-1], below.indices, below.data
            _require(highs.addRows(more_rows, new.row_lower[m:], new.row_upper[m:], *entries))
        if more_columns := len(new.cost) - n:
            # A re-solve takes too few pivots to repay steepest-edge weights.
            _require(highs.setOptionValue("simplex_dual_edge_weight_strategy", DEVEX))
            beside = new.matrix[:, n:]
            entries = beside.nnz, beside.indptr[:-1], beside.indices, beside.data
            _require(highs.addCols(more_columns, new.cost[n:], new.lower[n:], new.upper[n:], *entries))
        costs = np.flatnonzero(new.cost[:n] != old.cost)
        columns = np.flatnonzero((new.lower[:n] != old.lower) | (new.upper[:n] != old.upper))
        rows = np.flatnonzero((new.row_lower[:m] != old.row_lower) | (new.row_upper[:m] != old.row_upper))
        if costs.size:
            _require(highs.changeColsCost(costs.size, costs, new.cost[costs]))
        if columns.size:
            _require(highs.changeColsBounds(columns.size, columns, new.lower[columns], new.upper[columns]))
        if rows.size:
            _require(highs.changeRowsBounds(rows.size, rows, new.row_lower[rows], new.row_upper[rows]))
        # New columns with two bounds keep the basis dual feasible, and the dual simplex is then the quicker.
        boxed = more_columns and np.isfinite(new.upper[n:]).all()
        return not (columns.size or rows.size or more_rows or boxed)

    def response(self, row: int) -> ndarray | None:
        """The basis's answer, or None if any step along it would break a bound or another row."""
        program, x = self._program, self._solution.x
        if program is None or self._solution.status != "optimal" or not program.matrix.nnz:
            return None
        unit = np.zeros(len(program.row_lower))
        unit[row] = 1.0
        (_, basic), (status, change) = self._highs.getBasicVariables(), self._highs.getBasisSolve(unit)
        if status != highspy.HighsStatus.kOk:
            return None
        step = np.zeros(len(x))
        step[basic[basic >= 0]] = change[basic >= 0]
        columns_hold = _has_room(x, step, program.lower, program.upper)
        activity, drift = self._activity, program.matrix @ step - unit
        return step if columns_hold and _has_room(activity, drift, program.row_lower, program.row_upper) else None


def _has_room(at: ndarray, step: ndarray, lower: ndarray, upper: ndarray) -> bool:
    blocked = ((step < -ZERO) & (at <= lower + TOLERANCE)) | ((step > ZERO) & (at >= upper - TOLERANCE))
    return not blocked.any()


def branch_and_bound(
    program: LinearProgram,
    integer: ndarray,
    gap: float,
    start: ndarray | None,
    clock: Clock,
    report: Callable[[ndarray | None, float], object],
) -> None:
    """`report` each better solution, and now and then the bound, which is infinite if there is no solution."""
    highs = _quiet_highs()
    _pass(highs, program, integer)
    _require(highs.changeObjectiveOffset(program.offset))
    if start is not None:
        _require(highs.setSolution(len(start), np.arange(len(start)), start))
    highs.cbMipImprovingSolution.subscribe(lambda event: report(np.array(event.data_out.mip_solution), -np.inf))
    highs.cbMipInterrupt.subscribe(lambda event: report(None, event.data_out.mip_dual_bound))
    verdict = _run(highs, clock, {"mip_rel_gap": gap}, interruptible=True)
    if verdict not in (Verdict.kOptimal, Verdict.kInfeasible, Verdict.kTimeLimit, Verdict.kInterrupt):
        raise _failure(highs, verdict)
    info = highs.getInfo()
    found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    bound = np.inf if verdict == Verdict.kInfeasible else info.mip_dual_bound
    report(np.array(highs.getSolution().col_value) if found else None, bound)


def write_file(
    program: LinearProgram, integer: ndarray, sense: int, columns: list[str], rows: list[str], path: Path
) -> None:
    """Write LP or MPS, by the path's suffix, with these names."""
    highs = _quiet_highs()
    _pass(highs, replace(program, cost=sense * program.cost), integer if integer.any() else None)
    _require(highs.changeObjectiveOffset(sense * program.offset))
    _require(highs.changeObjectiveSense(highspy.ObjSense(sense)))
    for j, name in enumerate(columns):
        _require(highs.passColName(j, name))
    for i, name in enumerate(rows):
        _require(highs.passRowName(i, name))
    _require(highs.writeModel(str(path)))


def _quiet_highs() -> Any:
    highs = highspy.Highs()
    _require(highs.setOptionValue("output_flag", False))
    return highs


def _pass(highs: Any, program: LinearProgram, integer: ndarray | None = None) -> None:
    p, matrix = program, program.matrix
    sizes = len(p.cost), len(p.row_lower), matrix.nnz
    by_column, minimise, offset = 1, 1, 0.0
    kinds = np.zeros(len(p.cost)) if integer is None else integer
    arrays = p.cost, p.lower, p.upper, p.row_lower, p.row_upper, matrix.indptr, matrix.indices, matrix.data
    _require(highs.passModel(*sizes, by_column, minimise, offset, *arrays, kinds.astype(np.int32)))


def _run(highs: Any, clock: Clock, options: dict[str, Any], interruptible: bool = False) -> Verdict:
    """Run until done or out of time. HiGHS's time limit counts all the runs of an instance."""

    def stop_on_interrupt(event: Any) -> None:
        event.interrupt(clock.interrupted)

    for name, value in (options | {"time_limit": highs.getRunTime() + clock.remaining}).items():
        _require(highs.setOptionValue(name, value))
    hooks = [highs.cbMipInterrupt] if interruptible else []
    if not hooks and highs.getNumCol() > INTERRUPTIBLE_COLUMNS:
        hooks = [highs.cbSimplexInterrupt]
    for hook in hooks:
        hook.subscribe(stop_on_interrupt)
    try:
        highs.run()
    finally:
        for hook in hooks:
            hook.unsubscribe(stop_on_interrupt)
    verdict = highs.getModelStatus()
    if verdict in (Verdict.kTimeLimit, Verdict.kInterrupt) and not interruptible:
        raise Stopped
    return verdict


def _require(status: Any) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError(
            "HiGHS rejected the program. A coefficient of 1e15 or more is the usual cause: rescale the data."
        )


def _failure(highs: Any, verdict: Verdict) -> SolverError:
    return SolverError(
        f"HiGHS ended with the status '{highs.modelStatusToString(verdict)}'. Numbers of very different "
        "sizes, such as a vast penalty, are the usual cause: bring them closer together."
    )
