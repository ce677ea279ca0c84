"""A figure as plain data, and the bar chart. The page embeds the data, and so never waits for Plotly's validation."""

from base64 import b64encode
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy import ndarray

from wagonflow.errors import InputError
from wagonflow.figures.style import THEME, WIDTH, axis, hovering, plain

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

Trace = dict[str, Any]
GAP = complex(np.nan, np.nan)
"""A point that breaks a line."""
MOST_BARS = 25
QUIET = {"hoverinfo": "skip", "showlegend": False}
KEY = {"hoverinfo": "skip", "legend": "legend2"}
"""For a trace that the map's key explains."""
UNCLICKABLE = {"itemclick": False, "itemdoubleclick": False}
"""For a legend that is only a key."""


class NothingToDraw(InputError):
    """The result lacks what the figure shows. The message says why."""


@dataclass(frozen=True)
class Pinned:
    """A trace whose points each lie some pixels from a place on the map, so widths survive zooming.

    Points are complex numbers, and one unit of the map is one pixel at zoom 1.
    Each point is shown from its zoom on.
    """

    trace: Trace
    places: ndarray
    pixels: ndarray
    zooms: ndarray = field(default_factory=lambda: np.zeros(1))

    def fixed(self) -> Trace:
        """The trace at zoom 1."""
        points = np.where(self.zooms <= 1, self.places + self.pixels, GAP)
        return self.trace | {"x": points.real, "y": points.imag}

    def movable(self) -> Trace:
        """The trace with its pins, which the page's script turns into points at each zoom."""
        pins = {"places": packed(self.places), "pixels": packed(self.pixels), "zooms": packed(self.zooms)}
        return self.trace | {"pins": pins}


@dataclass(frozen=True)
class Drawing:
    """Plotly's traces and layout, and a caption that says how to read them."""

    traces: Sequence[Trace | Pinned]
    layout: dict[str, Any]
    caption: str = ""

    def figure(self) -> "Figure":
        """As a Plotly figure."""
        from plotly.graph_objects import Figure

        data = [trace.fixed() if isinstance(trace, Pinned) else trace for trace in self.traces]
        return Figure(data, self._themed() | {"width": WIDTH})

    def for_page(self) -> dict[str, Any]:
        """As JSON for the page's script."""
        data = [trace.movable() if isinstance(trace, Pinned) else trace for trace in self.traces]
        return {"data": data, "layout": self._themed()}

    def _themed(self) -> dict[str, Any]:
        return self.layout | {"template": {"layout": THEME}}


def packed(values: ndarray) -> str:
    """For the page's script: base-64 of 32-bit floats, row by row. A complex number is two of them."""
    return b64encode(values.astype("<c8" if np.iscomplexobj(values) else "<f4").tobytes()).decode()


def bars(name: str, values: Sequence[float | None], shade: str, hover: list[str]) -> Trace:
    """A bar in each row."""
    trace = {"type": "bar", "orientation": "h", "name": name, "x": list(values), "y": list(range(len(values)))}
    return trace | {"marker": {"color": shade}} | hovering(hover)


def row_axis(texts: list[str], most: int) -> dict[str, Any]:
    """A row for each text, from the top. Rows go by number, so no text is read as a date or merged."""
    ticks = {"tickvals": list(range(len(texts))), "ticktext": [plain(text, most) for text in texts]}
    return ticks | {"range": [len(texts) - 0.5, -0.5], "showgrid": False, "ticklabelstandoff": 8}


def bar_chart(traces: list[Trace], names: list[str], notes: list[str], unit: str, caption: str) -> Drawing:
    """Names on the left and notes on the right."""
    layout = {
        "height": 104 + 26 * len(names),
        "barmode": "relative",
        "bargap": 0.3,
        "xaxis": axis(unit, tickformat=",~r", rangemode="tozero"),
        "yaxis": row_axis(names, 52) | {"fixedrange": True},
        "yaxis2": row_axis(notes, 52) | {"fixedrange": True, "overlaying": "y", "side": "right"},
    }
    on_notes = {"x": [None], "y": [None], "yaxis": "y2", "showlegend": False}  # or that axis is not drawn
    return Drawing([*traces, on_notes], layout, caption)
