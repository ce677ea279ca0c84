"""What a method hands to the check: plain data, which the check can read without Pyomo."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from operator import itemgetter
from typing import TypeVar

Figure = TypeVar("Figure")


class Key(tuple[str, tuple[str, ...], str]):
    """A variable or a row, by family and Pyomo index: `Key("empty", wagon_type, arc)`, `Key("fleet", wagon_type)`.

    In every index a wagon type comes first, a demand next, and an arc or a station last. In a season, what
    belongs to a daily model also has its `period`.
    """

    __slots__ = ()

    def __new__(cls, family: str, *subscripts: str, period: str = "") -> "Key":
        return tuple.__new__(cls, (family, subscripts, period))

    def __getnewargs_ex__(self) -> tuple[tuple[str, ...], dict[str, str]]:
        return (self.family, *self.subscripts), {"period": self.period}

    family: str = property(itemgetter(0))  # type: ignore[assignment]
    subscripts: tuple[str, ...] = property(itemgetter(1))  # type: ignore[assignment]
    period: str = property(itemgetter(2))  # type: ignore[assignment]

    def in_period(self, period: str) -> "Key":
        """The same in another period's model or, with "", in a daily one."""
        return _key((self[0], self[1], period))

    @classmethod
    def added(cls, name: str, period: str = "") -> "Key":
        """What a researcher added goes by its Pyomo name."""
        return cls("added", name, period=period)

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
        if self.period:
            return f"period[{self.period}].{self.in_period('').label}"
        if self.is_added or not self.subscripts:
            return self.subscripts[0] if self.is_added else self.family
        return f"{self.family}[{', '.join(map(str, self.subscripts))}]"


_key = partial(tuple.__new__, Key)
"""From its three parts. A season moves millions of keys between periods, and this skips a call in Python."""

Terms = dict[Key, float]
"""A coefficient, or a value, for each variable."""


def in_period(figures: Mapping[Key, Figure], period: str) -> dict[Key, Figure]:
    """Figures under daily keys as that period's."""
    return {_key((family, subscripts, period)): figure for (family, subscripts, _), figure in figures.items()}


def of_period(figures: Mapping[Key, Figure], period: str) -> dict[Key, Figure]:
    """That period's figures, under their daily keys."""
    return {key.in_period(""): figure for key, figure in figures.items() if key.period == period}


def by_period(figures: Mapping[Key, Figure]) -> dict[str, dict[Key, Figure]]:
    """The same for every period that has any."""
    grouped: dict[str, dict[Key, Figure]] = defaultdict(dict)
    for (family, subscripts, period), figure in figures.items():
        grouped[period][_key((family, subscripts, ""))] = figure
    return grouped


@dataclass(frozen=True)
class Row:
    """lower <= Σ coefficient · variable <= upper"""

    key: Key
    terms: Mapping[Key, float]
    lower: float = -math.inf
    upper: float = math.inf

    def in_period(self, period: str) -> "Row":
        """A daily row as that period's."""
        return Row(self.key.in_period(period), in_period(self.terms, period), self.lower, self.upper)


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

    def applied_to(self, rows: Iterable[Row]) -> list[Row]:
        """These rows less those that were dropped, and with those that were added."""
        return [*(row for row in rows if row.key not in self.dropped), *self.added]

    def in_period(self, period: str) -> "Changes":
        """With only that period's dropped rows and bounds, under their daily keys."""
        dropped = frozenset(key.in_period("") for key in self.dropped if key.period == period)
        return replace(self, dropped=dropped, bounds=of_period(self.bounds, period))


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
    is_season: bool = False
    prices: Mapping[Key, float] | None = None
    direct: Total | None = None
    no_direct: str | None = None
    relaxed: Total | None = None
    trusts_highs: bool = False
