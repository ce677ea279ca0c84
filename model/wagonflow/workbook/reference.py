"""The manual's column reference, made from the declaration of the columns.

After changing a column: `python -m wagonflow.workbook.reference docs/workbook.md`.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

from wagonflow.problem.columns import Column
from wagonflow.problem.tables import TABLES, Table

_BEGIN, _END = "<!-- reference: generated -->\n", "<!-- end of reference -->\n"


def with_reference(page: str) -> str:
    """The page, with what lies between its two marks brought up to date."""
    before, after = page.partition(_BEGIN)[0], page.partition(_END)[2]
    lines = (f"{line}\n" for table in TABLES.values() for line in _section(table))
    return "".join([before, _BEGIN, *lines, "\n", _END, after])


def _section(table: Table) -> Iterator[str]:
    is_settings = table.name == "settings"
    yield f"\n### `{table.name}`{'' if table.required else ' (optional)'}\n"
    yield f"{table.record.__doc__} The sheet may also be named {', '.join(table.names[1:])}."
    if is_settings:
        yield "Its columns are " + " and ".join(f"`{c.name}` ({c.aliases})" for c in table.headers) + "."
    yield f"\n| {'setting' if is_settings else 'column'} | kind | unit | meaning | a blank is | also named |"
    yield "|---|---|---|---|---|---|"
    yield from map(_row, table.columns.values() if is_settings else table.headers)


def _row(column: Column) -> str:
    name = f"[`{column.name}`]" if column.optional else f"`{column.name}`"
    blank = column.blank_means or ("allowed" if column.may_be_blank else "refused")
    return f"| {' | '.join([name, column.kind.value, column.unit, column.meaning, blank, column.aliases])} |"


if __name__ == "__main__":
    path = Path(sys.argv[1])
    path.write_text(with_reference(path.read_text(encoding="utf-8")), encoding="utf-8")
