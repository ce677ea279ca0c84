"""Read-only mappings that, unlike `MappingProxyType`, can be pickled for a worker."""

from collections.abc import ItemsView, Iterable, Iterator, Mapping, ValuesView
from functools import cached_property
from typing import Any, TypeVar

from wagonflow.errors import InputError
from wagonflow.problem.columns import Unusable
from wagonflow.problem.names import BRACKETS, as_text, code_key, name_key, shown, spellings, suggestion

V = TypeVar("V")


class NotFound(InputError, KeyError):
    """A lookup failed. The message says what there is."""

    __str__ = InputError.__str__  # KeyError would put quotes round it


class FrozenMap(Mapping[str, V]):
    """An ordered mapping from codes that cannot be changed. A lookup forgives case and spacing."""

    def __init__(self, items: Mapping[str, V] | Iterable[tuple[str, V]] = (), noun: str = "entry") -> None:
        self._items = dict(items)
        self._noun = noun

    def __getitem__(self, key: str) -> V:
        try:
            return self._items[key]
        except KeyError:
            found = self._find(key)
        if found is None:
            hint = suggestion(as_text(key), self._items) or ("" if self._items else " There are none.")
            raise NotFound(f"There is no {self._noun} {shown(key)}.{hint}")
        return self._items[found]

    def _find(self, key: object) -> str | None:
        return self._spellings.get(code_key(as_text(key))) if isinstance(key, str | int | float) else None

    @cached_property
    def _spellings(self) -> dict[str, str]:
        return spellings(self._items)

    def __contains__(self, key: object) -> bool:
        return key in self._items or self._find(key) is not None

    def get(self, key: str, default: Any = None) -> Any:
        """The value, or the default if the key is missing or its cell is blank."""
        value = self[key] if key in self else None  # noqa: SIM401
        return default if value is None else value

    def values(self) -> ValuesView[V]:
        return self._items.values()

    def items(self) -> ItemsView[str, V]:
        return self._items.items()

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __hash__(self) -> int:
        return hash(frozenset(self._items))

    def __repr__(self) -> str:
        return repr(self._items)


class NameMap(FrozenMap[V]):
    """The same, from the user's names for sheets or columns: accents, `_` and units are forgiven too."""

    def _find(self, key: object) -> str | None:
        wanted = name_key(as_text(key))
        found = [name for name in self._items if name_key(name) == wanted]
        found = found or [name for name in self._items if name_key(BRACKETS.sub("", name)) == wanted]
        return found[0] if len(found) == 1 else None


class OwnSheets(NameMap[Any]):
    """The user's own sheets. `copies` are those that the problem also holds as records, so they are not compared."""

    def __init__(self, items: Mapping[str, Any], copies: Iterable[str] = ()) -> None:
        super().__init__(items, "extra sheet")
        self._compared = {name: rows for name, rows in items.items() if name not in copies}

    def __eq__(self, other: object) -> bool:
        return self._compared == other._compared if isinstance(other, OwnSheets) else super().__eq__(other)

    def __hash__(self) -> int:
        return hash(frozenset(self._compared))


class Extras(NameMap[Any]):
    """The user's own cells in one row. A blank is None, and a cell that has no usable value raises."""

    def __init__(self, items: Mapping[str, Any] | Iterable[tuple[str, Any]] = ()) -> None:
        super().__init__(items, "extra column")

    def __getitem__(self, key: str) -> Any:
        value = super().__getitem__(key)
        if isinstance(value, Unusable):
            raise InputError(value.reason)
        return value

    def values(self) -> ValuesView[Any]:
        return ValuesView(self)

    def items(self) -> ItemsView[str, Any]:
        return ItemsView(self)

    def filled(self) -> dict[str, Any]:
        """The cells that are not blank, with an `Unusable` where a lookup would raise."""
        return {name: value for name, value in self._items.items() if value is not None}

    def with_cell(self, header: str, value: Any) -> "Extras":
        return Extras(self._items | {header: value})

    def __eq__(self, other: object) -> bool:
        return self.filled() == other.filled() if isinstance(other, Extras) else super().__eq__(other)

    def __hash__(self) -> int:
        return hash(frozenset(self.filled()))


NO_EXTRAS = Extras()
