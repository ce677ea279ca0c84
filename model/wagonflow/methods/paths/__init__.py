"""Route generation: Dantzig-Wolfe by demand, where each subproblem is a shortest path."""

import numpy as np
from scipy import sparse

from wagonflow.decomposition.generation import ColumnGeneration
from wagonflow.evidence import Key
from wagonflow.lp.program import LinearProgram, Solution, Solver
from wagonflow.methods.integer import Restriction
from wagonflow.methods.method import Flow, Method, snapped
from wagonflow.methods.paths.reformulation import PathReformulation


class Paths(Method):
    name = "paths"
    by_arcs = False
    price_budget = 3e7

    def open_solver(self) -> Solver:
        """`loaded[d, a]` is not in the master, so its bounds become rows. An upper bound of 0 closes its arc."""
        self.refuse_integer_flows()
        program, is_entry = self.program, self.model.in_families("loaded")
        lower = np.where(program.lower > 0, program.lower, -np.inf)
        upper = np.where(program.upper > 0, program.upper, np.inf)
        self._bounded = np.flatnonzero(is_entry & (np.isfinite(lower) | np.isfinite(upper)))
        rows = sparse.eye_array(len(is_entry), format="csr")[self._bounded]
        self.program = program.with_rows(lower[self._bounded], rows, upper[self._bounded])
        self._routes = PathReformulation(self.model, self.program, self.loads, self.options.solver)
        return ColumnGeneration(self._routes, self.search)

    def entry_prices(self, solution: Solution) -> dict[Key, float]:
        duals = solution.duals[len(self.model.linear.constraints) :].tolist()
        return {self.model.variables[j]: dual for j, dual in zip(self._bounded, duals, strict=True)}

    def restriction(self, program: LinearProgram) -> Restriction:
        """The master: it lacks the routes that were not generated."""
        relaxed, routes = self.solver.solve(program, self.search.clock), self._routes
        return Restriction(routes.master.program, routes.own, relaxed, routes.values, is_complete=False)

    def loaded_flows(self, solution: Solution) -> list[Flow]:
        flows, arcs = self._routes.loaded(solution.weights).sorted_indices().tocoo(), list(self.model.problem.arcs)
        loads = [(d.wagon_type, d.id) for d in self.loads.demands]
        entries = zip(flows.col.tolist(), flows.row.tolist(), snapped(flows.data).tolist(), strict=True)
        return [(*loads[load], arcs[arc], wagons) for load, arc, wagons in entries if wagons > 0]
