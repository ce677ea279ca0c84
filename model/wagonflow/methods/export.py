"""A problem's arc model as a file for another solver."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pyomo.core as pyo

from wagonflow.clock import Clock
from wagonflow.decomposition import export
from wagonflow.extensions import Given, load_extensions
from wagonflow.methods.choice import require_room
from wagonflow.methods.statement import WAGON_FLOWS, Statement
from wagonflow.problem import Problem


def export_model(problem: Problem, path: Path, extensions: Iterable[Given], whole_wagons: bool) -> None:
    """Write the model that `direct` would solve, and its blocks."""
    require_room(problem, "Export a part of the network, or solve it with the method paths.")
    statement = Statement(problem, load_extensions(extensions), True, Clock())
    for j in np.flatnonzero(statement.in_families(*WAGON_FLOWS) & whole_wagons):
        variable = statement.linear.variables[j]
        variable.bounds, variable.domain = variable.bounds, pyo.Integers
    export(statement.model, path)
