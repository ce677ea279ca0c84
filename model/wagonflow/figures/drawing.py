"""A figure as plain data. The page embeds it as it is, and so never waits for Plotly's validation."""

from base64 import b64encode
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy import ndarray

from wagonflow.errors import InputError
from wagonflow.figures.style import THEME, WIDTH

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

Trace = dict[str, Any]
GAP = complex(np.nan, np.nan)
"""A point that breaks a line."""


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

    traces: list[Trace | Pinned]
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
