"""The tables of a problem, each with the columns that its record type declares."""

from dataclasses import MISSING, dataclass, fields, replace
from functools import cached_property
from typing import Any

from wagonflow.problem import records
from wagonflow.problem.columns import Column
from wagonflow.problem.names import name_key


@dataclass(frozen=True)
class Table:
    """A sheet of the workbook, and the attribute of `Problem` with the same name."""

    name: str
    record: Any
    noun: str
    aliases: str
    key: str = ""  # the column whose codes name the rows
    required: bool = False
    added: bool = False  # a stored workbook may have a sheet of its own by this name, so none refuses a workbook

    @property
    def names(self) -> list[str]:
        """The sheet's name, then its aliases."""
        return [self.name, *self.aliases.split(", ")]

    @cached_property
    def columns(self) -> dict[str, Column]:
        """The declared fields of the record, by column name."""
        columns = {}
        for field in fields(self.record):
            for declared in getattr(field.type, "__metadata__", ()):
                name, has_default = declared.name or field.name, field.default is not MISSING
                columns[name] = replace(
                    declared,
                    name=name,
                    attribute=field.name,
                    optional=has_default or bool(declared.numbered),
                    default=field.default if has_default else None,
                )
        return columns

    @property
    def headers(self) -> list[Column]:
        """The columns of the sheet. Settings go down it, and not across."""
        if self.name == "settings":
            return [records.SETTING_NAME, records.SETTING_VALUE]
        if self.name == "scenarios":
            return [records.SCENARIO_NAME, *self.columns.values(), records.PROBABILITY]
        return list(self.columns.values())

    def column_named(self, name: str) -> Column | None:
        """The column with this name or alias, however it is typed."""
        return self.columns.get(name) or self._by_key.get(name_key(name))

    @cached_property
    def _by_key(self) -> dict[str, Column]:
        return {name_key(name): column for column in self.columns.values() for name in column.names}


TABLES = {
    table.name: table
    for table in (
        Table("sections", records.Section, "section", "trechos, trecho, section", "id", True),
        Table("demands", records.Demand, "demand", "produtos, demandas, demand", "id", True),
        Table("wagons", records.WagonType, "wagon type", "frota, vagões, fleet", "wagon_type", True),
        Table("stations", records.Station, "station", "estações", "code"),
        Table("alternatives", records.Alternative, "alternative", "alternativas"),
        Table("settings", records.Settings, "setting", "parâmetros, configurações"),
        Table("scenarios", records.Override, "override", "cenários"),
        Table("bans", records.Ban, "ban", "proibições", added=True),
        Table("spreads", records.Spread, "spread", "incertezas", added=True),
        Table("investments", records.Investment, "investment", "investimentos", "id", added=True),
        Table("events", records.Event, "event", "eventos", added=True),
    )
}
STUDY_PARTS = ("probabilities", "spreads", "investments", "events")  # their faults wait for a study that needs them
_BY_KEY = {name_key(name): table for table in TABLES.values() for name in table.names}


def table_named(name: str) -> Table | None:
    """The table with this name or alias, however it is typed."""
    return TABLES.get(name) or _BY_KEY.get(name_key(name))
