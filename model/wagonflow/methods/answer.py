"""What a method found, in the model's own terms."""

from dataclasses import dataclass, field

from numpy import ndarray

from wagonflow.changes import Key
from wagonflow.decomposition.generation import Iteration
from wagonflow.lp.program import Status
from wagonflow.methods.prices import Price

Flow = tuple[str, str, str, float]
"""Wagon type, demand, arc and loaded wagons."""


@dataclass(frozen=True)
class Answer:
    """`x` goes by the statement's columns and `duals` by its rows. Bounds are those of a minimisation.

    After an integer search, `duals` and the `lp_` figures are the linear program's, and
    `timed_out` tells whether the search used up its own time.
    """

    status: Status
    x: ndarray | None = None
    loaded: list[Flow] = field(default_factory=list)
    bound: float | None = None
    duals: ndarray | None = None
    prices: dict[Key, Price] = field(default_factory=dict)
    history: list[Iteration] = field(default_factory=list)
    timed_out: bool = False
    lp_status: Status | None = None
    lp_bound: float | None = None
    lp_x: ndarray | None = None

    @property
    def integer(self) -> bool:
        """Whether it comes from an integer search."""
        return self.lp_status is not None
