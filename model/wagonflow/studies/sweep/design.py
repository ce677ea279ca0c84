"""Which scenarios a sweep has, and the overrides of each."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from numbers import Real
from random import Random

from wagonflow.errors import InputError, whole_number
from wagonflow.problem import Override, Problem

DEFAULT_SWING = 20.0
"""The thesis's swing, in percent. Samples use it unless given another."""

SWUNG = {
    "demands": {"cost_per_t": 1, "loaded_days": 1},
    "alternatives": {"cost_per_t": 1, "loaded_days": 1},
    "sections": {"empty_days": 1, "capacity_t": -1},
    "wagons": {"loaded_cost_per_km": 1, "empty_cost_per_km": 1, "fleet": -1},
}
"""The columns that swing, each with the direction that makes things worse."""


@dataclass(frozen=True)
class Scenario:
    """Enough for a worker to work out the overrides.

    `key` is a name in the sheet, `worst` or `best`, a sample's number, or a section. `position` orders the
    scenarios of one kind.
    """

    name: str
    kind: str
    key: str = ""
    position: int = 0


BASE = Scenario("base", "base")


@dataclass(frozen=True, kw_only=True)
class Design:
    """See `wagonflow.sweep`."""

    swing: float | None
    samples: int
    seed: int
    outages: bool

    def __post_init__(self) -> None:
        if self.swing is not None and not (isinstance(self.swing, Real) and 0 <= float(self.swing) < 100):
            raise InputError(f"The swing is {self.swing!r}. Give a percentage from 0 to below 100, such as 20.")
        object.__setattr__(self, "swing", None if self.swing is None else float(self.swing))
        object.__setattr__(self, "samples", whole_number(self.samples, "number of samples", 0))
        object.__setattr__(self, "seed", whole_number(self.seed, "seed", 0))

    @property
    def percent(self) -> float:
        return DEFAULT_SWING if self.swing is None else self.swing

    def record(self) -> dict[str, object]:
        """The options as JSON values, with the swing that is used."""
        return vars(self) | {"swing": self.percent if self.samples else self.swing, "outages": bool(self.outages)}

    def count(self, problem: Problem) -> int:
        """How many `scenarios` yields."""
        return 1 + len(problem.scenarios) + 2 * (self.swing is not None) + self.samples

    def scenarios(self, problem: Problem) -> Iterator[Scenario]:
        """All but the outages, which wait for the base plan."""
        yield BASE
        for position, name in enumerate(problem.scenarios):
            yield Scenario(self._free_name(name, problem), "sheet", name, position)
        for position, name in enumerate(() if self.swing is None else ("worst", "best")):
            yield Scenario(name, "swing", name, position)
        for index in range(1, self.samples + 1):
            yield Scenario(f"sample {index}", "sample", str(index), index)

    def closures(self, sections: Iterable[str]) -> list[Scenario]:
        """An outage for each section, if outages were asked for."""
        outages = (Scenario(f"outage {s}", "outage", s, position) for position, s in enumerate(sections))
        return list(outages) if self.outages else []

    def overrides(self, scenario: Scenario, problem: Problem) -> Iterable[Override]:
        """What turns the base case into the scenario."""
        match scenario.kind:
            case "sheet":
                return problem.scenarios[scenario.key]
            case "swing":
                return _swung(self.percent if scenario.key == "worst" else -self.percent)
            case "sample":
                return _drawn(problem, self.percent, Random(f"{self.seed}/{scenario.key}"))
            case "outage":
                return [Override(sheet="sections", column="closed", row=scenario.key, value=True)]
        return ()

    def _free_name(self, name: str, problem: Problem) -> str:
        """The user's name, marked if this sweep could give it to another scenario."""
        ours = {"base": True, "worst|best": self.swing is not None}
        ours |= {r"sample \d+": self.samples > 0, "outage .+": self.outages}
        if not any(used and re.fullmatch(pattern, name, re.IGNORECASE) for pattern, used in ours.items()):
            return name
        while name in problem.scenarios:
            name = f"sheet: {name}"
        return name


def _swung(percent: float) -> Iterator[Override]:
    for sheet, columns in SWUNG.items():
        for column, worse in columns.items():
            yield Override(sheet=sheet, column=column, factor=(100 + worse * percent) / 100)


def _drawn(problem: Problem, percent: float, random: Random) -> Iterator[Override]:
    """A uniform factor for each cell. A blank stays blank, but uses up its draw so that it shifts no other."""
    rows = {
        "demands": problem.demands,
        "sections": problem.sections,
        "wagons": problem.wagons,
        "alternatives": {f"{other.demand}/{other.wagon_type}": other for other in problem.alternatives},
    }
    for sheet, records in rows.items():
        for row, record in records.items():
            for column in SWUNG[sheet]:
                factor = 1 + percent / 100 * (2 * random.random() - 1)
                if getattr(record, column) is not None:
                    yield Override(sheet=sheet, column=column, row=row, factor=factor)
