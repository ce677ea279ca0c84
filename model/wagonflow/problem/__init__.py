"""The planning problem: typed, validated and immutable."""

from wagonflow.problem.overrides import spread_cells, with_overrides
from wagonflow.problem.problem import Arc, Problem, Source
from wagonflow.problem.records import (
    Alternative,
    Ban,
    Demand,
    Event,
    Investment,
    Override,
    Section,
    Settings,
    Spread,
    Station,
    WagonType,
)

__all__ = [
    "Alternative",
    "Arc",
    "Ban",
    "Demand",
    "Event",
    "Investment",
    "Override",
    "Problem",
    "Section",
    "Settings",
    "Source",
    "Spread",
    "Station",
    "WagonType",
    "spread_cells",
    "with_overrides",
]
