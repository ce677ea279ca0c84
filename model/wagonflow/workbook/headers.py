"""Which column a typed header means."""

from dataclasses import dataclass
from functools import cache

from wagonflow.problem.columns import Column
from wagonflow.problem.names import BRACKETS, name_key, words
from wagonflow.problem.tables import Table
from wagonflow.workbook.units import UNIT_WORDS, foreign_units, unit_words

_LONGEST_HEADER = 200


@dataclass(frozen=True)
class Match:
    """A header's column. With a foreign unit, its numbers cannot be used as they are."""

    column: Column
    foreign_unit: bool
    unknown: tuple[str, ...] = ()  # words in brackets that may be a unit


def match_header(header: object, table: Table) -> Match | None:
    """The column whose name or alias the header is, once brackets and units at its end are set aside."""
    if not isinstance(header, str) or len(header) > _LONGEST_HEADER:
        return None
    known = _columns_by_key(table)
    if name_key(header) in known and "%" not in header:
        return Match(known[name_key(header)], False)
    name, unit = unit_words(BRACKETS.sub(" ", header)), unit_words(" ".join(BRACKETS.findall(header)))
    while name:
        if column := known.get("".join(name)):
            if column.is_numeric:
                own = words(" ".join([*column.names, column.meaning, "optional opcional max brutas"]))
                unknown = tuple(word for word in unit if word not in UNIT_WORDS and word not in own)
                return Match(column, bool(foreign_units(unit, column)), unknown)
            return Match(column, False) if name == words(BRACKETS.sub(" ", header)) else None
        if name[-1] not in UNIT_WORDS:
            break
        unit.append(name.pop())
    return None


@cache
def _columns_by_key(table: Table) -> dict[str, Column]:
    return {name_key(name): column for column in table.headers for name in column.names}
