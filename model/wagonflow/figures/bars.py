"""Charts with a named row for each thing."""

from collections.abc import Sequence
from typing import Any

from wagonflow.figures.drawing import Drawing, Trace
from wagonflow.figures.style import hovering, plain

MOST_BARS = 25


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
        ticks = {"tickvals": list(range(len(texts))), "ticktext": [plain(text, 44) for text in texts]}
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
