"""The cells that an override names."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from wagonflow.problem.columns import Column
from wagonflow.problem.faults import Fault
from wagonflow.problem.names import as_text, code_key, name_key, shown
from wagonflow.problem.records import SETTING_VALUE, Override
from wagonflow.problem.rows import Rows
from wagonflow.problem.tables import TABLES, table_named

CHANGEABLE = [name for name, table in TABLES.items() if name != "scenarios" and not table.added]


@dataclass(frozen=True)
class Target:
    """Some rows of one column."""

    sheet: str
    column: Column
    rows: Sequence[int]


def column_name(sheet: str, column: str, row: object) -> str:
    """A setting may be named in `column`, or as its sheet shows it: by its `row` in the column `value`."""
    by_row = sheet == "settings" and name_key(column) in map(name_key, SETTING_VALUE.names)
    return as_text(row) if by_row and row is not None else column


def find_target(override: Override, index: int, tables: Mapping[str, Rows]) -> Target | Fault:
    """What the override changes, or why it cannot be applied. `index` is the fault's row."""

    def fault(column: str, message: str, unknown: str = "", choices: Sequence[str] = (), source: str = "") -> Fault:
        return Fault(message, "scenarios", index, column, unknown, choices, source)

    sheet = str(override.sheet)
    table = table_named(sheet)
    if table is None or table.name not in CHANGEABLE:
        return fault("sheet", f"{shown(sheet)} is not a sheet that can be changed.", sheet, CHANGEABLE)
    name = column_name(table.name, str(override.column), override.row)
    column = table.column_named(name)
    if column is None or column.name in (table.key, "days_per_year"):
        others = [other for other in table.columns if other not in (table.key, "days_per_year")]
        return fault("column", f"{shown(name)} is not a column of {table.name} that can be changed.", name, others)
    if (override.factor is None) == (override.value is None):
        return fault("value", "give either a factor or a value. For no limit, the value is inf.")
    if override.factor is not None and not column.is_numeric:
        return fault("factor", f"{column.name} is not a number, so it takes no factor. Give a value.")
    rows = tables[table.name]
    if override.row is None or name != override.column:
        return Target(table.name, column, range(len(rows)))
    row = as_text(override.row)
    if code_key(row) in rows.named:
        return Target(table.name, column, rows.named[code_key(row)])
    if table.name == "demands" and code_key(row) in tables["wagons"].named:
        return Target(table.name, column, ())
    message = f"{shown(row)} is not a row of {table.name}. Name one, or leave this blank for every row."
    label = table.key or ("demand" if table.name == "alternatives" else "")
    names = list(dict.fromkeys(code for _, code in rows.codes(table.columns[label]))) if label else []
    return fault("row", message, row, names, table.name)
