"""A figure as plain data, and the bar chart. The page embeds the data, and so never waits for Plotly's validation."""

from base64 import b64encode
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy import ndarray

from wagonflow.errors import InputError
from wagonflow.figures.style import THEME, WIDTH, hovering, plain

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

Trace = dict[str, Any]
GAP = complex(np.nan, np.nan)
"""A point that breaks a line."""
MOST_BARS = 25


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
        arrays = {"places": self.places.astype("<c8"), "pixels": self.pixels.astype("<c8")}
        arrays["zooms"] = self.zooms.astype("<f4")
        return self.trace | {"pins": {name: b64encode(a.tobytes()).decode() for name, a in arrays.items()}}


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


def bars(name: str, values: Sequence[float | None], shade: str | list[str], hover: list[str]) -> Trace:
    """A bar in each row."""
    trace = {
        "type": "bar",
        "orientation": "h",
        "name": name,
        "x": list(values),
        "y": list(range(len(values))),
    }
    return trace | {"marker": {"color": shade}} | hovering(hover)


def bar_chart(traces: list[Trace], names: list[str], notes: list[str], unit: str, caption: str) -> Drawing:
    """Names on the left and notes on the right. Rows go by number, so no name is read as a date or merged."""

    def axis(texts: list[str]) -> dict[str, Any]:
        ticks = {"tickvals": list(range(len(texts))), "ticktext": [plain(text, 52) for text in texts]}
        span = {"range": [len(names) - 0.5, -0.5], "fixedrange": True}
        return ticks | span | {"showgrid": False, "ticklabelstandoff": 8}

    layout = {
        "height": 104 + 26 * len(names),
        "barmode": "relative",
        "bargap": 0.3,
        "xaxis": {"title": {"text": unit}, "tickformat": ",~r", "rangemode": "tozero"},
        "yaxis": axis(names),
        "yaxis2": axis(notes) | {"overlaying": "y", "side": "right"},
    }
    on_notes = {"x": [None], "y": [None], "yaxis": "y2", "showlegend": False}  # or that axis is not drawn
    return Drawing([*traces, on_notes], layout, caption)
