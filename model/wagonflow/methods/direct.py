"""The whole arc model in one solve."""

from wagonflow.lp import open_solver
from wagonflow.lp.program import Solver
from wagonflow.methods.method import Method


class Direct(Method):
    name = "direct"

    def open_solver(self) -> Solver:
        return open_solver(self.options.solver)
