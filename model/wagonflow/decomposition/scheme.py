"""What the column-generation loop needs from a way of splitting a model."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from numpy import ndarray

from wagonflow.clock import Clock
from wagonflow.decomposition.master import Columns, Master
from wagonflow.lp.extract import LinearModel


@dataclass(frozen=True)
class Offer:
    """The blocks' answer to a set of prices.

    `values` holds each block's least priced cost (-inf where it is unbounded). `inner_duals` has an
    entry for each row of the model: its dual if it lies in a block, and 0 otherwise.
    """

    columns: Columns
    values: ndarray
    inner_duals: ndarray


class InfeasibleBlock(Exception):
    """A block has no feasible point. `duals` prove it, and are not 0 on the `rows` in conflict."""

    def __init__(self, rows: ndarray, duals: ndarray) -> None:
        self.rows, self.duals = rows, duals


class Scheme(ABC):
    """A model split into a master and blocks. The master begins with its `coupling` rows and `own` columns."""

    linear: LinearModel
    master: Master
    coupling: ndarray
    own: ndarray

    @abstractmethod
    def start(self, clock: Clock) -> None:
        """Give the master its first columns."""

    @abstractmethod
    def price(self, duals: ndarray, phase: int, clock: Clock) -> Offer:
        """Solve every block at these duals of the master's rows. In phase 1 the true costs count as 0."""

    def guess(self, duals: ndarray, clock: Clock) -> Offer | None:
        """A quicker `price` for phase 2, if there is one. Its values are not the least, so they bound nothing."""
        return None

    @abstractmethod
    def values(self, weights: ndarray) -> ndarray:
        """The model's variables, given the master's."""
