"""The planning problem: typed, validated and immutable."""

from wagonflow.problem.overrides import spread_cells, with_overrides
from wagonflow.problem.penalty import derives_penalty, owed, penalty_of
from wagonflow.problem.periods import periods_of, seasons_ignored
from wagonflow.problem.problem import Arc, Problem, Source
from wagonflow.problem.records import (
    Alternative,
    Ban,
    Demand,
    Event,
    Investment,
    Job,
    Market,
    Override,
    Period,
    Section,
    Service,
    Settings,
    Spread,
    Station,
    Store,
    Supply,
    Terminal,
    WagonType,
)

__all__ = [
    "Alternative",
    "Arc",
    "Ban",
    "Demand",
    "Event",
    "Investment",
    "Job",
    "Market",
    "Override",
    "Period",
    "Problem",
    "Section",
    "Service",
    "Settings",
    "Source",
    "Spread",
    "Station",
    "Store",
    "Supply",
    "Terminal",
    "WagonType",
    "derives_penalty",
    "owed",
    "penalty_of",
    "periods_of",
    "seasons_ignored",
    "spread_cells",
    "with_overrides",
]
