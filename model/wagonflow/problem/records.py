"""One record type for each table of the workbook."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from wagonflow.problem.frozen import FrozenMap


@dataclass(frozen=True, kw_only=True)
class Record:
    """A row of a table. `extra` holds the user's own columns."""

    extra: Mapping[str, Any] = field(default_factory=FrozenMap)


@dataclass(frozen=True, kw_only=True)
class Section(Record):
    id: str
    from_station: str
    to_station: str
    km: float
    capacity_t: float | None
    empty_days: float
    one_way: bool = False
    closed: bool = False


@dataclass(frozen=True, kw_only=True)
class Demand(Record):
    id: str
    product: str
    origin: str
    destination: str
    tonnes_per_day: float
    cost_per_t: float
    payload_t: float
    loaded_days: float
    wagon_type: str
    tariff_per_t: float = 0.0
    penalty_per_t: float | None = None
    min_tonnes_per_day: float = 0.0


@dataclass(frozen=True, kw_only=True)
class WagonType(Record):
    wagon_type: str
    fleet: float | None
    tare_t: float
    loaded_cost_per_km: float = 0.01
    empty_cost_per_km: float = 0.01


@dataclass(frozen=True, kw_only=True)
class Station(Record):
    code: str
    name: str | None = None
    latitude: float | None = None
    longitude: float | None = None


@dataclass(frozen=True, kw_only=True)
class Alternative(Record):
    demand: str
    wagon_type: str
    payload_t: float | None = None
    cost_per_t: float | None = None
    loaded_days: float | None = None


@dataclass(frozen=True, kw_only=True)
class Settings:
    unmet_penalty_per_t: float | None = None
    objective: str = "cost"
    empties_use_traction: bool = False


@dataclass(frozen=True, kw_only=True)
class Override:
    """One change to a problem: a column times `factor`, or set to `value`, in one row or in all."""

    sheet: str
    column: str
    row: str | None = None
    factor: float | None = None
    value: float | bool | str | None = None
