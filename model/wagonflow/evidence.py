"""What a method hands to the check: plain data, which the check can read without Pyomo."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

Key = tuple[str, ...]
"""A variable or a row, by family and index: `("empty", wagon_type, arc)`, `("fleet", wagon_type)`.

What an extension added is `("added", its Pyomo name)`.
"""


@dataclass(frozen=True)
class Row:
    """lower <= Σ coefficient · variable <= upper"""

    key: Key
    terms: Mapping[Key, float]
    lower: float = -math.inf
    upper: float = math.inf


@dataclass(frozen=True)
class Changes:
    """The difference between the extended model and the formulation. A replaced row is dropped and added.

    `bounds` covers the variables that are new or have new bounds. `cost` and `constant` are added to
    the objective, taken as a minimisation.
    """

    dropped: frozenset[Key] = frozenset()
    added: tuple[Row, ...] = ()
    bounds: Mapping[Key, tuple[float, float]] = field(default_factory=dict)
    integer: frozenset[Key] = frozenset()
    cost: Mapping[Key, float] = field(default_factory=dict)
    constant: float = 0.0

    def __bool__(self) -> bool:
        return any(vars(self).values())


@dataclass(frozen=True)
class Total:
    """A solve's status, and its objective as a minimisation: the penalty, and the `real` rest."""

    status: str
    real: float = 0.0
    penalty: float = 0.0

    @property
    def total(self) -> float:
        return self.real + self.penalty


@dataclass(frozen=True)
class Evidence:
    """Figures are those of a minimisation; `sense` is -1 if the plan's own are those of a maximisation.

    Attributes:
        prices: the dual of each row; and, under its own key, of each `loaded` that an extension bounds.
        direct: the direct solve's result. If one was due and did not run, `no_direct` says why.
        relaxed: the linear program's result, where the plan comes from an integer search.
    """

    changes: Changes = field(default_factory=Changes)
    sense: int = 1
    prices: Mapping[Key, float] | None = None
    direct: Total | None = None
    no_direct: str | None = None
    relaxed: Total | None = None


def label(key: Key) -> str:
    """`fleet[HS]`, or an added component's own name."""
    return key[1] if key[0] == "added" else f"{key[0]}[{', '.join(key[1:])}]"
