"""The Pyomo model: `thesis.py` is chapter 2 of Mendes (1995), and the files beside it go beyond the thesis."""

from wagonflow.formulation.families import FAMILIES, Expression, Family, Model, family_of
from wagonflow.formulation.thesis import SUMS_TO_BUILD_ON, add_routing, build_model, formulate

__all__ = [
    "FAMILIES",
    "SUMS_TO_BUILD_ON",
    "Expression",
    "Family",
    "Model",
    "add_routing",
    "build_model",
    "family_of",
    "formulate",
]
