"""Any LP solver that Pyomo drives. Each solve starts from a fresh Pyomo model."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.common.errors import ApplicationError, PyomoException
from pyomo.common.log import LoggingIntercept
from pyomo.opt import check_optimal_termination

from wagonflow.clock import Clock
from wagonflow.errors import InputError, SolverError
from wagonflow.lp.program import TOLERANCE, ZERO, LinearProgram, Solution, Solver
from wagonflow.lp.rebuild import to_pyomo


class PyomoSolver(Solver):
    """`pyomo.environ.SolverFactory(name)`, behind the same face as HiGHS."""

    def __init__(self, name: str) -> None:
        from pyomo.environ import SolverFactory  # loads every plugin, which HiGHS has no need of

        self._name = name
        with LoggingIntercept(module="pyomo"):
            self._solver: Any = SolverFactory(name) if name in SolverFactory else None
            if self._solver is None or not self._solver.available(exception_flag=False):
                raise InputError(
                    f"The solver {name!r} was not found. Install it and put it on the PATH under the name "
                    "that Pyomo's SolverFactory knows (such as glpk, cbc or gurobi), or use highs."
                )

    def _solve(self, program: LinearProgram, clock: Clock) -> Solution:
        """Solvers word their failures in many ways, so the cause is found by solving for it."""
        empty = np.bincount(program.matrix.indices, minlength=len(program.row_lower)) == 0
        if (np.maximum(program.row_lower, -program.row_upper)[empty] > TOLERANCE).any():
            return Solution("infeasible")
        if solution := self._optimum(program, clock):
            return solution
        if (nearest := self._optimum(program.elastic(), clock)) and nearest.objective > TOLERANCE:
            return Solution("infeasible")
        if nearest and (ray := self._optimum(program.recession_cone(), clock)) and ray.objective < -0.5:
            return Solution("unbounded")
        raise SolverError(
            f"{self._name} failed on a program that is neither infeasible nor unbounded. "
            "Numbers of very different sizes are the usual cause: rescale them, or use highs."
        )

    def _optimum(self, program: LinearProgram, clock: Clock) -> Solution | None:
        matrix = program.matrix.multiply(abs(program.matrix) > ZERO).tocsc()  # as HiGHS does; noise upsets scaling
        matrix.eliminate_zeros()
        program = replace(program, matrix=matrix)
        rows, columns = map(range, program.matrix.shape)
        model = to_pyomo(program, {"x": columns}, {"row": rows}, "program")
        model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        # Some solvers refuse a file without rows or variables.
        model.one = pyo.Var()
        model.anchor = pyo.Constraint(expr=model.one == 1)
        results = self._run(model, clock)
        if not check_optimal_termination(results):
            clock.check()
            return None
        model.solutions.load_from(results)
        if model.anchor not in model.dual:
            raise SolverError(f"{self._name} returns no duals, which wagonflow needs. Use another solver.")
        x = np.array([variable.value or 0.0 for variable in model.x.values()]).clip(program.lower, program.upper)
        activity, slack = program.matrix @ x, 10 * TOLERANCE * (1 + abs(program.matrix) @ abs(x))
        if (np.maximum(activity - program.row_upper, program.row_lower - activity) > slack).any():
            raise SolverError(
                f"{self._name} calls a solution optimal that breaks a row. Rescale the data, or use highs."
            )
        duals = np.array([model.dual.get(model.row[i], 0.0) if i in model.row else 0.0 for i in rows])
        return Solution("optimal", x, duals, program.value(x))

    def _run(self, model: Any, clock: Clock) -> Any:
        limit = {"timelimit": math.ceil(clock.remaining) + 1} if clock.remaining < math.inf else {}
        try:
            with LoggingIntercept(module="pyomo"):
                return self._solver.solve(model, load_solutions=False, **limit)
        except (ApplicationError, PyomoException, RuntimeError, ValueError) as error:
            clock.check()
            raise SolverError(f"{self._name} failed: {error} Check its installation, or use highs.") from error
