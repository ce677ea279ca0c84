"""What a method hands to the check: plain data, which the check can read without Pyomo."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from operator import itemgetter


class Key(tuple[str, tuple[str, ...]]):
    """A variable or a row, by family and Pyomo index: `Key("empty", wagon_type, arc)`, `Key("fleet", wagon_type)`.

    In every index a wagon type comes first, a demand next, and an arc or a station last.
    """

    __slots__ = ()

    def __new__(cls, family: str, *subscripts: str) -> "Key":
        return tuple.__new__(cls, (family, subscripts))

    def __getnewargs__(self) -> tuple[str, ...]:
        return self.family, *self.subscripts

    family: str = property(itemgetter(0))  # type: ignore[assignment]
    subscripts: tuple[str, ...] = property(itemgetter(1))  # type: ignore[assignment]

    @classmethod
    def added(cls, name: str) -> "Key":
        """What a researcher added goes by its Pyomo name."""
        return cls("added", name)

    @property
    def is_added(self) -> bool:
        return self.family == "added"

    @property
    def wagon_type(self) -> str:
        return self.subscripts[0]

    @property
    def demand(self) -> str:
        return self.subscripts[1]

    @property
    def load(self) -> tuple[str, str]:
        return self.wagon_type, self.demand

    @property
    def arc(self) -> str:
        return self.subscripts[-1]

    @property
    def label(self) -> str:
        """`fleet[HS]`, or an added component's own name."""
        if self.is_added or not self.subscripts:
            return self.subscripts[0] if self.is_added else self.family
        return f"{self.family}[{', '.join(map(str, self.subscripts))}]"


Terms = dict[Key, float]
"""A coefficient, or a value, for each variable."""


@dataclass(frozen=True)
class Row:
    """lower <= Σ coefficient · variable <= upper"""

    key: Key
    terms: Mapping[Key, float]
    lower: float = -math.inf
    upper: float = math.inf


@dataclass(frozen=True)
class Changes:
    """The difference between a changed model and the formulation. A replaced row is dropped and added.

    `bounds` covers the variables that are new or have new bounds. `cost` and `constant` are added to
    the objective, taken as a minimisation. If it `replaces_objective`, they are the whole of it.
    """

    dropped: frozenset[Key] = frozenset()
    added: tuple[Row, ...] = ()
    bounds: Mapping[Key, tuple[float, float]] = field(default_factory=dict)
    integer: frozenset[Key] = frozenset()
    cost: Mapping[Key, float] = field(default_factory=dict)
    constant: float = 0.0
    replaces_objective: bool = False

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
        trusts_highs: whether that search's bound rests on HiGHS's word, and not on certificates alone.
    """

    changes: Changes = field(default_factory=Changes)
    sense: int = 1
    prices: Mapping[Key, float] | None = None
    direct: Total | None = None
    no_direct: str | None = None
    relaxed: Total | None = None
    trusts_highs: bool = False
