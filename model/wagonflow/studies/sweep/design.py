"""Which scenarios a sweep has, and the overrides of each."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from wagonflow.errors import whole_number
from wagonflow.problem import Override, Problem
from wagonflow.studies.futures import marked_name
from wagonflow.studies.uncertainty import Uncertainty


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


class Design:
    """See `wagonflow.sweep`."""

    def __init__(self, problem: Problem, swing: float | None, samples: int, seed: int, outages: bool) -> None:
        self.samples, self.seed = whole_number(samples, "number of samples", 0), whole_number(seed, "seed", 0)
        self.swing, self.outages = swing, bool(outages)
        self.uncertainty = Uncertainty.of(problem, swing) if samples or swing is not None else Uncertainty(problem)

    def record(self) -> dict[str, object]:
        """The options as JSON values, with the swing that is used."""
        return self.uncertainty.record() | {"samples": self.samples, "seed": self.seed, "outages": self.outages}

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
                return self.uncertainty.extreme(1 if scenario.key == "worst" else -1)
            case "sample":
                return self.uncertainty.sample(self.seed, int(scenario.key))
            case "outage":
                return [Override(sheet="sections", column="closed", row=scenario.key, value=True)]
        return ()

    def _free_name(self, name: str, problem: Problem) -> str:
        """The user's name, marked if this sweep could give it to another scenario."""
        ours = {"base": True, "worst|best": self.swing is not None}
        ours |= {r"sample \d+": self.samples > 0, "outage .+": self.outages}
        is_taken = any(used and re.fullmatch(pattern, name, re.IGNORECASE) for pattern, used in ours.items())
        return marked_name(name, problem) if is_taken else name
