"""Words that name a unit, so that `time (hours)` is never read as days."""

from collections.abc import Iterable

from wagonflow.problem.columns import Column
from wagonflow.problem.names import words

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
        "millions milhares milhoes cents centavos train trains trem trens pares tkm tku"
    ),
    "": "per por in em",
}
UNIT_WORDS = {word: unit for unit, spellings in _SPELLINGS.items() for word in spellings.split()}


def foreign_units(typed: Iterable[str], column: Column) -> list[str]:
    """Those of the words that name a unit which is no part of the column's."""
    own = {"", *(UNIT_WORDS.get(word) for word in words(column.unit))}
    return [word for word in typed if word in UNIT_WORDS and UNIT_WORDS[word] not in own]
