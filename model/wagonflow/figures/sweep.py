"""A sweep: its scenarios side by side, the spread of its samples, and its worst outages."""

from typing import Any

import numpy as np

from wagonflow.figures.drawing import MOST_BARS, Drawing, NothingToDraw, Trace, bar_chart, bars
from wagonflow.figures.style import BLUE, GREY, INK, RED, colour, hovering, paragraph, plain, tint
from wagonflow.plan.tables import COSTS
from wagonflow.studies.sweep.result import Row, Sweep, flat
from wagonflow.text import counted, number


def draw_scenarios(sweep: Sweep) -> Drawing:
    """The base case, the sheet's scenarios and the swing: the objective's parts, and the tonnes carried."""
    named = rows_of(sweep, "base", "sheet", "swing")
    rows = named[:MOST_BARS]
    if all(row["objective"] is None for row in rows):
        raise NothingToDraw("No scenario has a plan to draw.")
    profit = any(row["revenue"] is not None for row in rows)
    parts = {name: (label, RED if name == "penalty" else colour(i)) for i, (name, label) in enumerate(COSTS.items())}
    parts |= {"extension_cost": ("Extensions", colour(3)), "revenue": ("Revenue", colour(5))}
    traces = []
    for name, (label, shade) in parts.items():
        if any(values := [row.get(name) or None for row in rows]):
            hover = [f"<b>{plain(r['name'])}</b><br>{label}: {number(r.get(name))} a day" for r in rows]
            sign = -1 if profit and name != "revenue" else 1
            traces.append(bars(label.lower(), [value and sign * value for value in values], shade, hover))
    notes = [_outcome(row, f"{number(row['objective'])} for {number(row['tonnes_carried'])} t") for row in rows]
    caption = "On the right are the objective and the tonnes carried, both for a day."
    caption += " Click the penalty in the legend to see the real costs alone." * any(row.get("penalty") for row in rows)
    if len(rows) < len(named):
        caption += f" These are the first {len(rows)} of {len(named):,} scenarios."
    unit = "costs and revenue a day" if profit else "cost a day"
    return bar_chart(traces, [row["name"] for row in rows], notes, unit, caption)


def draw_samples(sweep: Sweep) -> Drawing:
    """A histogram of the objective and one of the tonnes carried, with the base case marked."""
    samples = rows_of(sweep, "sample")
    planned = [row for row in samples if row["objective"] is not None]
    if not planned:
        raise NothingToDraw("No sample has a plan to draw." if samples else "The sweep has no samples.")
    objective = "profit" if sweep.problem.settings.objective == "profit" else "total cost"
    base, traces = rows_of(sweep, "base")[0], []
    layout: dict[str, Any] = {"height": 360, "bargap": 0.06}
    for axis, column, title, domain in (
        ("", "objective", f"{objective} a day", [0, 0.46]),
        ("2", "tonnes_carried", "tonnes carried a day", [0.54, 1]),
    ):
        shared = {"xaxis": f"x{axis}", "yaxis": f"y{axis}", "showlegend": not axis}
        quantiles = {row["quantile"]: row[column] for row in sweep._rows["quantiles"]}
        marks = [
            ("base case", [base[column]], {"color": INK}),
            ("median", [quantiles[0.5]], {"color": colour(1)}),
            ("5% and 95%", [quantiles[0.05], quantiles[0.95]], {"color": GREY, "dash": "dot"}),
        ]
        for trace in _histogram([row[column] for row in planned], marks):
            traces.append(trace | shared | {"legendgroup": trace["name"]})
        layout[f"xaxis{axis}"] = {
            "title": {"text": title},
            "domain": domain,
            "anchor": f"y{axis}",
            "tickformat": ",.12~r",
        }
        layout[f"yaxis{axis}"] = {"title": {"text": "samples"}, "anchor": f"x{axis}"}
        layout[f"yaxis{axis}"] |= {"dtick": 1} if len(planned) < 20 else {}
    caption = f"{counted(len(planned), 'sample')} with a plan."
    if missing := len(samples) - len(planned):
        caption += f" Left out: {counted(missing, 'sample')} with none."
    if unproved := sum(row["status"] != "optimal" for row in planned):
        caption += f" Included, though not proved optimal: {unproved:,}."
    return Drawing(list(traces), layout, caption)


def _histogram(values: list[float], marks: list[tuple[str, list, dict]]) -> list[Trace]:
    low, high = min(values), max(values)
    if high - low <= 1e-9 * max(1.0, abs(high)):  # all the same, but for rounding
        low, high = low - 0.01 * max(1.0, abs(low)), high + 0.01 * max(1.0, abs(high))
    counts, edges = np.histogram(values, min(41, 2 * round(len(values) ** 0.5 * 0.7) + 1), (low, high))
    hover = [
        f"{number(a)} to {number(b)}<br>{counted(n, 'sample')}"
        for a, b, n in zip(edges, edges[1:], counts, strict=False)
    ]
    middles, top = ((edges[:-1] + edges[1:]) / 2).tolist(), 1.08 * float(counts.max())
    traces = [
        {
            "type": "bar",
            "name": "samples",
            "x": middles,
            "y": counts.tolist(),
            "marker": {"color": tint(BLUE, 0.55)},
        }
        | hovering(hover)
    ]
    for name, places, line in marks:
        x = [value for place in places for value in (place, place, None)]
        trace = {"name": name, "mode": "lines", "x": x, "y": [0, top, None] * len(places), "line": line}
        traces.append(trace | hovering([f"{name}: {number(value)}" for value in x]))
    return traces


def draw_outages(sweep: Sweep) -> Drawing:
    """The loss a day from closing each section, the worst first."""
    outages = rows_of(sweep, "outage")
    if not outages:
        raise NothingToDraw("The sweep has no outages.")
    rows = outages[:MOST_BARS]
    sections = [sweep.problem.sections[row["section"]] for row in rows]
    names = [f"{s.id} {s.from_station} – {s.to_station}" for s in sections]
    notes = [_outcome(row, f"{number(row['loss'])} and {number(row['tonnes_lost'])} t") for row in rows]
    hover = [
        f"<b>{plain(name)}</b> closed<br>Loss: {number(row['loss'])} a day<br>Lost: {number(row['tonnes_lost'])} t/day"
        for name, row in zip(names, rows, strict=True)
    ]
    caption = "On the right are the loss against the base case, penalty included, and the tonnes lost, both for a day."
    if len(rows) < len(outages):
        caption += f" These are the {len(rows)} worst of {len(outages):,} outages."
    losses = [row["loss"] for row in rows]
    traces = [bars("loss", losses, RED, hover)]
    if any(row["status"] == "infeasible" for row in rows):
        beyond = 1.1 * max(loss or 0 for loss in losses) or 1
        lengths = [beyond if row["status"] == "infeasible" else None for row in rows]
        trace = bars("infeasible", lengths, RED, [paragraph(row["error"] or "infeasible") for row in rows])
        traces.append(trace | {"marker": {"color": RED, "pattern": {"shape": "/"}}})
        caption += " A hatched bar has no length to read: that outage leaves no plan at all."
    return bar_chart(traces, names, notes, "loss a day", caption)


def rows_of(sweep: Sweep, *kinds: str) -> list[Row]:
    """The scenarios of these kinds, with each cost in a column of its own."""
    return [flat(row) for row in sweep._rows["scenarios"] if row["kind"] in kinds]


def _outcome(row: Row, figures: str) -> str:
    if row["objective"] is None:
        return f"no plan: {row['status']}"
    return figures if row["status"] == "optimal" else f"{figures}, unproved"
