"""Dantzig-Wolfe decomposition of a linear Pyomo model whose blocks you name. Nothing here knows of railways."""

from wagonflow.decomposition.annotation import annotate
from wagonflow.decomposition.driver import dantzig_wolfe
from wagonflow.decomposition.export import export
from wagonflow.decomposition.reading import read
from wagonflow.decomposition.result import Result
from wagonflow.decomposition.search import Iteration

__all__ = ["Iteration", "Result", "annotate", "dantzig_wolfe", "export", "read"]
