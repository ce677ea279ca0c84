"""Linear programs as arrays: to and from Pyomo, and through a solver. Nothing here knows of blocks."""

from wagonflow.lp.external import PyomoSolver
from wagonflow.lp.highs import HighsSolver
from wagonflow.lp.program import Solver


def open_solver(name: str) -> Solver:
    """A solver for one program: HiGHS, kept warm, or any other that Pyomo drives."""
    return HighsSolver() if name.lower() == "highs" else PyomoSolver(name)
