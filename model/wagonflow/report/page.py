"""Any result as one HTML file that opens offline."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from wagonflow.figures.drawing import Drawing, NothingToDraw
from wagonflow.provenance import provenance
from wagonflow.text import counted, number, printable

MOST_ROWS = 500


@dataclass(frozen=True)
class PageTable:
    """Rows under `headers`, which go by column. Columns in `without`, or blank throughout, are left out.

    `styles` goes by column too: `share` shows 0.5 as 50%, `limit` shows None as "no limit", `sentence` wraps, and
    `route` is a list of stations. Other columns are numbers or text.
    """

    headers: Mapping[str, str]
    rows: Sequence[Mapping[str, Any]]
    styles: Mapping[str, str] = field(default_factory=dict)
    without: Iterable[str] = ()

    def columns(self) -> list[tuple[str, str, str]]:
        """The name, header and style of each that is shown."""
        first = {name: next((r[name] for r in self.rows if r.get(name) is not None), None) for name in self.headers}
        return [
            (name, header, self.styles.get(name, "text" if isinstance(first[name], str | bool) else "number"))
            for name, header in self.headers.items()
            if name not in self.without and first[name] is not None
        ]


def render(
    result: Any, figures: Mapping[str, Callable[[Any], Drawing]], tables: Mapping[str, PageTable], **shown: Any
) -> str:
    """Fill `templates/<result._name>.html`, which sees `result`, `problem`, `options`, `tables` and `shown`.

    A figure's name is that of its public function, and of the file that its toolbar saves.
    """
    drawings, absent = {}, {}
    for name, draw in figures.items():
        try:
            drawings[name] = draw(result)
        except NothingToDraw as reason:
            absent[name] = str(reason)
    environment = Environment(
        loader=PackageLoader("wagonflow.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"cell": cell, "counted": counted, "number": number, "printable": printable}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}
    page = environment.get_template(f"{result._name}.html").render(
        result=result,
        problem=result.problem,
        drawings=drawings,
        absent=absent,
        tables=tables,
        most_rows=MOST_ROWS,
        plotly=files("plotly").joinpath("package_data", "plotly.min.js").read_text("utf-8"),
        **provenance(result.problem, result.options),
        **shown,
    )
    return page.encode(errors="backslashreplace").decode()  # a file's name need not be Unicode


def cell(value: Any, style: str = "") -> str:
    """A value as the page shows it."""
    if value is None:
        return "no limit" if style == "limit" else ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, str):
        return printable(" ".join(value.split("\n")))
    if isinstance(value, list):
        return printable((" → " if style == "route" else ", ").join(map(str, value)))
    return f"{number(round(100 * value, 2))}%" if style == "share" else number(value)
