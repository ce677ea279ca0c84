"""Words that name a unit, so that `time (hours)` is never read as days."""

import re
from collections.abc import Iterable

from wagonflow.problem.columns import Column
from wagonflow.problem.names import shown, words

_SPELLINGS = {
    "t": "t ton tons tonne tonnes tonelada toneladas tu tb",
    "km": "km kms kilometre kilometres kilometer kilometers quilometro quilometros",
    "day": "d day days dia dias",
    "wagon": "wagon wagons vagao vagoes un unid units unidades",
    "money": "money r rs us brl usd eur gbp real reais",
    "degree": "degrees deg graus",
    "hour": "h hh hr hrs hour hours hora horas",
    "minute": "min mins minute minutes minuto minutos",
    "other": (
        "s sec seconds segundos kg kilograms quilos kt mt mtpa lb lbs m metres meters metros m3 mi "
        "mile miles milhas week weeks semana semanas month months mes meses year years yr ano anos "
        "weekly monthly annual yearly semanal mensal anual k mil 000 1000 thousand thousands million "
        "millions milhares milhoes cents centavos train trains trem trens pares tkm tku "
        "wk wks mo mth sem yrs anuais mensais tpa tpy tpm tph ktpa kton ktons ktonnes mton mtons mn milhar "
        "teu teus litres liters litros sacas bushels ft feet"
    ),
    "percent": "percent pct",
    "": "per por in em",
}
UNIT_WORDS = {word: unit for unit, spellings in _SPELLINGS.items() for word in spellings.split()}
_SCALE = re.compile(r"x?10(0*|[369])|1e\d")  # x1000, 10^3, 10³ and 1e3


def unit_words(text: str) -> list[str]:
    """The words of a unit, with signs and powers of ten spelt as `UNIT_WORDS` has them."""
    return ["1000" if _SCALE.fullmatch(word) else word for word in words(text.replace("%", " percent "))]


def is_unit(text: str) -> bool:
    """Whether the text names a unit and nothing else. A currency alone says nothing of a number's size."""
    units = {UNIT_WORDS.get(word) for word in unit_words(text)}
    return None not in units and not units <= {"", "money"}


def other_unit(typed: str, column: Column) -> str:
    """The complaint about a header, or a cell under it, that names a unit which is not the column's."""
    own = f"in {column.unit}" if column.unit else "a plain number"
    return f"{shown(typed)} is in another unit than {column.name}, which is {own}."


def foreign_units(typed: Iterable[str], column: Column) -> list[str]:
    """Those of the words that name a unit which is no part of the column's."""
    own = {"", *(UNIT_WORDS.get(word) for word in unit_words(column.unit))}
    return [word for word in typed if word in UNIT_WORDS and UNIT_WORDS[word] not in own]
