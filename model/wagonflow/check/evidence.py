"""What the check is given beside the plan."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from wagonflow.changes import Changes, Key

AGREEMENT = 1e-6
"""Objectives must agree to this share of the objective without its penalty, so a penalty hides nothing."""

ROUNDING = 4e-15
"""The share of an objective that floating point cannot tell apart."""


@dataclass(frozen=True)
class Total:
    """A solve's status, and its objective as a minimisation: the penalty, and the `real` rest."""

    status: str
    real: float = 0.0
    penalty: float = 0.0

    @property
    def total(self) -> float:
        return self.real + self.penalty

    @property
    def agreement(self) -> float:
        """How far another objective may be from this one."""
        return AGREEMENT * max(1.0, abs(self.real))

    @property
    def slack(self) -> float:
        """The same for a figure that cannot be taken apart, and so carries the penalty's rounding."""
        return self.agreement + ROUNDING * abs(self.penalty)

    @property
    def warning(self) -> str:
        """A sentence to add where that rounding outweighs the agreement."""
        blurred = self.slack > 2 * self.agreement
        return " Lower the penalty: beside it, floating point blurs the other costs." if blurred else ""


@dataclass(frozen=True)
class Evidence:
    """Figures are those of a minimisation; `sense` is -1 if the plan's own are those of a maximisation.

    `direct` is the direct solve's result. `relaxed` is the linear program's, where the plan comes from
    an integer search.
    """

    changes: Changes = field(default_factory=Changes)
    sense: int = 1
    prices: Mapping[Key, float] | None = None
    direct: Total | None = None
    relaxed: Total | None = None
