"""The planning problem: typed, validated and immutable."""

from wagonflow.problem.overrides import with_overrides
from wagonflow.problem.problem import Arc, Problem, Source
from wagonflow.problem.records import Alternative, Demand, Override, Section, Settings, Station, WagonType

__all__ = [
    "Alternative",
    "Arc",
    "Demand",
    "Override",
    "Problem",
    "Section",
    "Settings",
    "Source",
    "Station",
    "WagonType",
    "with_overrides",
]
