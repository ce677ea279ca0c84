"""The whole arc model in one solve."""

from functools import cached_property

from wagonflow.decomposition.driver import branch_and_price
from wagonflow.lp import is_highs, open_solver
from wagonflow.lp.program import Solution, Solver, relative_gap
from wagonflow.methods.integer import IntegerSearch
from wagonflow.methods.method import Method


class Direct(Method):
    name = "direct"

    def open_solver(self) -> Solver:
        return open_solver(self.options.solver)

    def search_integers(self, relaxed: Solution) -> tuple[Solution, bool]:
        """HiGHS's own search takes any integer variable. Where a big M defeats its tolerance, ours goes on."""
        search = self.search
        found, timed_out = IntegerSearch(self.model, self.program, self.integer, self.restriction, search).run(relaxed)
        is_close = found.found and relative_gap(found.objective, found.bound) <= search.gap
        if found.status not in ("feasible", "stopped") or is_close or timed_out or self.options.whole_wagons:
            return found, timed_out
        exact = branch_and_price(self.solver, self.program, self.integer, search)
        return (found if found.objective < exact.objective and exact.status != "optimal" else exact), False

    @cached_property
    def _for_highs(self) -> Solver:
        return self.solver if is_highs(self.options.solver) else open_solver("highs")
