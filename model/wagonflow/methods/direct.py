"""The whole arc model in one solve."""

from functools import cached_property

from wagonflow.lp import is_highs, open_solver
from wagonflow.lp.program import Solution, Solver
from wagonflow.methods.integer import IntegerSearch
from wagonflow.methods.method import Method


class Direct(Method):
    name = "direct"

    def open_solver(self) -> Solver:
        return open_solver(self.options.solver)

    def search_integers(self, relaxed: Solution) -> tuple[Solution, bool]:
        """HiGHS's own branch and bound takes any integer variable."""
        return IntegerSearch(self.model, self.program, self.integer, self.restriction, self.search).run(relaxed)

    @cached_property
    def _for_highs(self) -> Solver:
        return self.solver if is_highs(self.options.solver) else open_solver("highs")
