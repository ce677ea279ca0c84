"""A table's records, seen column by column while they are checked or changed."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from operator import attrgetter
from typing import Any

from wagonflow.problem.columns import Column
from wagonflow.problem.names import code_key
from wagonflow.problem.tables import Table


class Rows:
    """`rows[column name]` is the list of that column's values. The records given are never changed."""

    def __init__(self, table: Table, records: Any) -> None:
        self.table = table
        self.given: list[Any] = list(records.values() if isinstance(records, Mapping) else records)
        self._values: dict[str, list[Any]] = {}
        self._changes: dict[int, dict[str, Any]] = defaultdict(dict)

    def __len__(self) -> int:
        return len(self.given)

    def __getitem__(self, name: str) -> list[Any]:
        if name not in self._values:
            self._values[name] = list(map(attrgetter(self._attribute(name)), self.given))
        return self._values[name]

    def _attribute(self, name: str) -> str:
        return self.table.columns[name].attribute if name in self.table.columns else name

    def put(self, row: int, name: str, value: Any) -> None:
        """Change one value."""
        self[name][row] = self._changes[row][self._attribute(name)] = value

    def codes(self, column: Column) -> Iterator[tuple[int, str]]:
        """The rows in which a column holds a usable code, each with that code."""
        return ((row, code) for row, code in enumerate(self[column.name]) if isinstance(code, str))

    @cached_property
    def named(self) -> dict[str, list[int]]:
        """The rows that an override's `row` selects, by its key. An id comes before a wagon type."""
        names = [self["wagon_type"]] if "wagon_type" in self.table.columns else []
        if self.table.key:
            names.append(self[self.table.key])
        elif self.table.name == "alternatives":
            names += [self["demand"], [f"{d}/{k}" for d, k in zip(self["demand"], names[0], strict=True)]]
        selected: dict[str, list[int]] = {}
        for codes in names:
            groups = defaultdict(list)
            for row, code in enumerate(codes):
                groups[code_key(str(code))].append(row)
            selected |= groups
        return selected

    def records(self) -> list[Any]:
        """The records with the changes made."""
        records = self.given.copy()
        for row, changes in self._changes.items():
            records[row] = replace(records[row], **changes)
        return records
