"""Linear programs as arrays: to and from Pyomo, and through a solver. Nothing here knows of blocks."""

from wagonflow.lp.highs import HighsSolver
from wagonflow.lp.program import Solver


def open_solver(name: str) -> Solver:
    """A solver for one program: HiGHS, kept warm, or any other that Pyomo drives."""
    if name.lower() == "highs":
        return HighsSolver()
    from wagonflow.lp.external import PyomoSolver  # an integer search's own process has no need of Pyomo

    return PyomoSolver(name)
