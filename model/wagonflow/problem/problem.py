"""The whole problem, and what follows from its tables."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from wagonflow.problem.access import BANS_APPLY, GAUGES_APPLY, GAUGES_DO_NOT, Access
from wagonflow.problem.columns import TOO_LARGE
from wagonflow.problem.faults import Fault, refusal
from wagonflow.problem.frozen import FrozenMap
from wagonflow.problem.records import (
    Alternative,
    Ban,
    Demand,
    Event,
    Investment,
    Override,
    Section,
    Settings,
    Spread,
    Station,
    WagonType,
)
from wagonflow.problem.tables import STUDY_PARTS
from wagonflow.problem.validation import SUBJECT, assemble

_PENALTY_DEFAULT = "unmet_penalty_per_t is not set, so it is"
_DERIVED_NOTES = (_PENALTY_DEFAULT, GAUGES_APPLY, GAUGES_DO_NOT, BANS_APPLY)


@dataclass(frozen=True)
class Arc:
    """One direction of an open section.

    Attributes:
        id: such as `S1:ZZ>IQ`. It indexes the model.
        section: the section's id.
        from_station: where it starts.
        to_station: where it ends.
        km: the section's length.
        capacity_t: the gross tonnes a day that it can haul, or None for no limit.
        empty_days: the time an empty wagon takes to cross.
    """

    id: str
    section: str
    from_station: str
    to_station: str
    km: float
    capacity_t: float | None
    empty_days: float


@dataclass(frozen=True)
class Source:
    """Where a problem came from, and what the reader has to say about it.

    Attributes:
        name: the file's or the folder's.
        sha256: the hash of what was read, or None if no file was.
        defaults: a sentence for each default that applies.
        warnings: a sentence for each thing that may not be what was meant.
        understood: which sheet became which table, and which header which column.
        unused: each sheet and column that holds data, and that only an extension could use.
    """

    name: str = "tables"
    sha256: str | None = None
    defaults: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    understood: tuple[str, ...] = ()
    unused: tuple[str, ...] = ()
    _path: str | None = None  # absolute, so that no result is saved over it


@dataclass(frozen=True, kw_only=True, repr=False)
class Problem:
    """A railway, its wagons and a day's demands. The mappings go by id, in the workbook's order.

    A problem is always valid: the constructor and `dataclasses.replace` raise an `InputError` that lists
    every fault. They also take a list of records for a mapping, and add the stations that sections name.
    What only studies use (probabilities, spreads, investments, events) is left empty if it has faults, and
    `require` raises them.

    Attributes:
        sections: each `Section`, by id.
        demands: each `Demand`, by id.
        wagons: each `WagonType`, by its name.
        stations: each `Station`, by code.
        alternatives: each `Alternative`. `loads` has them merged with the demands.
        settings: the `Settings`.
        scenarios: each scenario's `Override`s, by its name.
        extra_sheets: the user's own sheets by name, each a tuple of rows that map a header to a value.
        bans: each `Ban`. `barred` has them merged with the gauges.
        probabilities: by scenario, or empty if none is given. The base case takes the rest.
        spreads: each `Spread`.
        investments: each `Investment`, by id.
        events: each `Event`.
        source: the `Source`.
    """

    sections: Mapping[str, Section]
    demands: Mapping[str, Demand]
    wagons: Mapping[str, WagonType]
    stations: Mapping[str, Station] = field(default_factory=FrozenMap)
    alternatives: tuple[Alternative, ...] = ()
    settings: Settings = field(default_factory=Settings)
    scenarios: Mapping[str, tuple[Override, ...]] = field(default_factory=FrozenMap)
    extra_sheets: Mapping[str, tuple[Mapping[str, Any], ...]] = field(default_factory=FrozenMap)
    bans: tuple[Ban, ...] = ()
    probabilities: Mapping[str, float] = field(default_factory=FrozenMap)
    spreads: tuple[Spread, ...] = ()
    investments: Mapping[str, Investment] = field(default_factory=FrozenMap)
    events: tuple[Event, ...] = ()
    source: Source = field(default_factory=Source, compare=False)
    _deferred: tuple[Fault, ...] = field(default=(), compare=False)
    _inherited: Mapping[Any, float] = field(default_factory=dict, compare=False)  # payloads that came from a type

    def __post_init__(self) -> None:
        for name, value in assemble(vars(self)).items():
            object.__setattr__(self, name, value)
        defaults = [line for line in self.source.defaults if not line.startswith(_DERIVED_NOTES)]
        defaults += [*self._access.notes(), *self._penalty_default()]
        object.__setattr__(self, "source", replace(self.source, defaults=tuple(defaults)))

    def require(self, *parts: str) -> None:
        """Raise an `InputError` that names every bad cell in these parts, before a study uses them.

        The parts are `probabilities`, `spreads`, `investments` and `events`. Only investments must be there.
        """
        if unknown := set(parts) - set(STUDY_PARTS):
            raise ValueError(f"{min(unknown)!r} is not one of {', '.join(STUDY_PARTS)}.")
        faults = [fault for fault in self._deferred if fault.sheet in parts]
        if "investments" in parts and not self.investments and all(f.sheet != "investments" for f in faults):
            message = (
                "There is nothing to invest in. Give a sheet named investments, with the columns wagon_type or "
                "section, and cost_per_day, and a row for each thing that could be bought."
            )
            faults.append(Fault(message))
        if faults:
            raise refusal(self.source.name, faults, lambda fault: fault.place)

    def barred(self, wagon_type: str, product: str | None = None) -> Mapping[str, str]:
        """The sections that a type may not use, by gauge or by ban, each with the reason in words.

        With no product, this is for its empty wagons. With one, it is for its wagons loaded with that product.
        """
        return self._access.barred(wagon_type, product)

    @cached_property
    def _access(self) -> Access:
        return Access(self.sections, self.wagons, self.bans)

    def _penalty_default(self) -> list[str]:
        """The sentence about a derived penalty, if any demand uses one."""
        if self.settings.unmet_penalty_per_t is not None:
            return []
        if all(demand.penalty_per_t is not None for demand in self.demands.values()):
            return []
        if self.unmet_penalty_per_t >= TOO_LARGE:
            message = "a penalty above the cost of every round trip would be too large to solve with. Set one."
            fault = Fault(message, "settings", 0, "unmet_penalty_per_t")
            raise refusal(SUBJECT, [fault], lambda fault: f"settings, {fault.column}")
        reason = "more than any round trip costs a tonne" if self.unmet_penalty_per_t else "the objective is profit"
        return [f"{_PENALTY_DEFAULT} {self.unmet_penalty_per_t:.0f}: {reason}."]

    def __repr__(self) -> str:
        return (
            f"<Problem: {len(self.stations)} stations, {len(self.sections)} sections, "
            f"{len(self.demands)} demands, {len(self.wagons)} wagon types>"
        )

    @cached_property
    def arcs(self) -> Mapping[str, Arc]:
        """Each `Arc`, by id: two for a section, one if it is one-way, and none if it is closed."""
        arcs: dict[str, Arc] = {}
        for s in self.sections.values():
            directions = [(s.from_station, s.to_station), (s.to_station, s.from_station)]
            for start, end in directions[: 0 if s.closed else 1 if s.one_way else 2]:
                name = f"{s.id}:{start}>{end}"
                while name in arcs:  # possible only when the codes themselves hold ':' or '>'
                    name += "'"
                arcs[name] = Arc(name, s.id, start, end, s.km, s.capacity_t, s.empty_days)
        return FrozenMap(arcs, "arc")

    @cached_property
    def loads(self) -> Mapping[str, Mapping[str, Demand]]:
        """`loads[wagon_type][demand_id]`: each demand that a type may carry, with that type's values."""
        loads: dict[str, dict[str, Demand]] = {wagon_type: {} for wagon_type in self.wagons}
        for demand in self.demands.values():
            loads[demand.wagon_type][demand.id] = demand
        for other in self.alternatives:
            names = ("wagon_type", "payload_t", "cost_per_t", "loaded_days")
            given = {name: getattr(other, name) for name in names if getattr(other, name) is not None}
            loads[other.wagon_type][other.demand] = replace(self.demands[other.demand], **given)
        return FrozenMap({k: FrozenMap(demands, "demand") for k, demands in loads.items()}, "wagon type")

    @cached_property
    def unmet_penalty_per_t(self) -> float:
        """The setting; failing that, 0 for profit and otherwise more than any round trip costs a tonne.

        No route is longer than the whole network. The first power of ten that is at least twice
        that bound is taken, so a small change to the data seldom moves it.
        """
        if self.settings.unmet_penalty_per_t is not None:
            return self.settings.unmet_penalty_per_t
        if self.settings.objective == "profit":
            return 0.0
        km = sum(section.km for section in self.sections.values())
        round_trips = [
            d.cost_per_t + km * (wagon.loaded_cost_per_km + wagon.empty_cost_per_km) / d.payload_t
            for wagon_type, wagon in self.wagons.items()
            for d in self.loads[wagon_type].values()
        ]
        return 10.0 ** math.ceil(math.log10(min(2 * max([0.5, *round_trips]), TOO_LARGE)))

    def penalty_per_t(self, demand_id: str) -> float:
        """What a tonne of this demand costs when it is left behind."""
        own = self.demands[demand_id].penalty_per_t
        return self.unmet_penalty_per_t if own is None else own
