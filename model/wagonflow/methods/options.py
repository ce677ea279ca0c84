"""How to solve: the options that `solve` and `sweep` share, validated once."""

from dataclasses import dataclass
from typing import Any

from wagonflow.clock import Clock
from wagonflow.decomposition.generation import Search
from wagonflow.errors import InputError
from wagonflow.extensions import Extension, extension_name
from wagonflow.lp import open_solver

METHODS = ("auto", "decomposition", "direct", "paths")


@dataclass(frozen=True, kw_only=True)
class Options:
    """See `wagonflow.solve`."""

    method: str = "auto"
    check: bool = True
    whole_wagons: bool = False
    extensions: tuple[Extension, ...] = ()
    solver: str = "highs"
    time_limit: float | None = None
    gap: float = 0.0

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise InputError(f"There is no method {self.method!r}. Choose one of {', '.join(METHODS)}.")
        Search(Clock(self.time_limit), self.gap)  # these refuse a bad limit or gap
        open_solver(self.solver)

    def record(self) -> dict[str, Any]:
        """The options as JSON values."""
        limit = None if self.time_limit == float("inf") else self.time_limit
        return vars(self) | {"extensions": list(map(extension_name, self.extensions)), "time_limit": limit}
