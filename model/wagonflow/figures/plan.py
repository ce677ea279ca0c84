"""A plan's charts: its demands, fleets and sections, and the method's bounds and matrix."""

from collections import defaultdict
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np
from numpy import ndarray

from wagonflow.figures.drawing import MOST_BARS, Drawing, NothingToDraw, Trace, bar_chart, bars
from wagonflow.figures.style import BLUE, GREY, INK, PALE, RED, colour, hovering, paragraph, plain, tint
from wagonflow.lp.tolerances import PROOF_GAP
from wagonflow.plan import Plan
from wagonflow.plan.answer import Answer
from wagonflow.plan.places import Places
from wagonflow.plan.tables import Rows
from wagonflow.text import counted, number, rounded

MOST_LIMITS = 15
GAINS = {"gain": colour(2), "gain, mostly penalty saved": colour(1)}
LEAST_GAP = PROOF_GAP / 1000
"""A smaller gap is rounding, and is drawn at this value."""


def draw_demands(plan: Plan) -> Drawing:
    """A bar for each demand or, if there are many, for each product."""
    if not plan.problem.demands:
        raise NothingToDraw("The workbook has no demands.")
    rows = _table(plan, "demands")
    few = len(rows) <= MOST_BARS
    grouped = defaultdict(list)
    for row in rows:
        grouped[(row["id"], row["product"]) if few else (row["product"],)].append(row)
    asked = {key: sum(row["tonnes_per_day"] for row in group) for key, group in grouped.items()}
    keys = list(grouped) if few else sorted(grouped, key=lambda key: -asked[key])
    groups, names = [grouped[key] for key in keys], [" · ".join(key) for key in keys]
    if len(groups) > MOST_BARS:
        rest = groups[MOST_BARS - 1 :]
        groups[MOST_BARS - 1 :] = [[row for group in rest for row in group]]
        names[MOST_BARS - 1 :] = [f"{len(rest):,} other products"]

    def series(name: str, shade: str, tonnes: list[float], why: bool) -> dict:
        hover = [
            f"<b>{plain(label)}</b><br>{rounded(t)} t/day {name}"
            + (f"<br>{paragraph(group[0]['why'] or '')}" if why and len(group) == 1 else "")
            for label, group, t in zip(names, groups, tonnes, strict=True)
        ]
        return bars(name, [t or None for t in tonnes], shade, hover) | {"showlegend": True}

    carried = [sum(row["tonnes"] for row in group) for group in groups]
    traces = [series("carried", BLUE, carried, False)]
    for i, reason in enumerate(dict.fromkeys(row["reason"] for row in rows if row["unmet"]), 1):
        unmet = [sum(row["unmet"] for row in group if row["reason"] == reason) for group in groups]
        traces.append(series(f"unmet: {reason}", RED if reason == "limits" else colour(i), unmet, True))
    notes = [
        f"{rounded(t)} of {rounded(sum(row['tonnes_per_day'] for row in group))}"
        for t, group in zip(carried, groups, strict=True)
    ]
    return bar_chart(
        traces,
        names,
        notes,
        "tonnes a day",
        "On the right are the tonnes carried and asked" + ("." if few else ", added up by product."),
    )


def draw_fleets(plan: Plan) -> Drawing:
    """The wagons that each type's plan ties up, against its fleet."""
    rows = [row | {"name": row["wagon_type"], "limit": row["fleet"]} for row in _table(plan, "fleet")]
    return _against_limits(plan, "fleet", rows, unit="wagons", one="wagon", things="wagon types")


def draw_sections(plan: Plan) -> Drawing:
    """The gross tonnes in each direction of a section, against its capacity."""
    rows = [
        r | {"name": f"{r['section']} {r['from']} > {r['to']}", "used": r["gross_t"], "limit": r["capacity_t"]}
        for r in _table(plan, "traction")
    ]
    return _against_limits(plan, "traction", rows, unit="gross tonnes a day", one="tonne", things="directions")


def _against_limits(plan: Plan, kind: str, rows: Rows, *, unit: str, one: str, things: str) -> Drawing:
    """What one more unit of each limit is worth, and the share that is used: the dearest first, then the fullest.

    With no prices, there is only the share. With no limits, there are the amounts.
    """

    def share(row: dict) -> float | None:
        return None if row["limit"] is None else 100 * row["used"] / row["limit"] if row["limit"] else 100.0

    limited = any(row["limit"] is not None for row in rows)
    shown = sorted(rows, key=lambda r: (-(r["shadow_price"] or 0), -round(share(r) or 0, 4), -r["used"]))[:MOST_LIMITS]
    names = list(map(Places(plan.problem, codes=False).direction, (row["name"] for row in shown)))
    notes = [rounded(r["used"]) + (", no limit" if r["limit"] is None else f" of {rounded(r['limit'])}") for r in shown]
    hover = [f"<b>{plain(name)}</b><br>{unit.capitalize()}: {note}" for name, note in zip(names, notes, strict=True)]
    values = [share(row) if limited else row["used"] for row in shown]
    series = {
        ("binding", RED): [v if row["binding"] else None for v, row in zip(values, shown, strict=True)],
        ("used", BLUE): [None if row["binding"] else v for v, row in zip(values, shown, strict=True)],
        ("spare", PALE): [round(max(0, 100 - v), 4) if limited and v is not None else None for v in values],
    }
    traces = [bars(name, v, shade, hover) | {"showlegend": True} for (name, shade), v in series.items() if any(v)]
    priced = sum(bool(row["shadow_price"]) for row in rows)
    caption = f"The figures on the right are {unit}."
    if len(shown) < len(rows):
        order = "by gain and then by share used" if priced else "by share used" if limited else "by amount"
        caption += f" These are the first {len(shown)} of {len(rows):,} {things}, {order}."
        caption += f" At their limit: {sum(row['binding'] for row in rows):,}." * limited
        caption += f" With a gain from easing it alone: {priced:,}." * bool(priced)
    chart = bar_chart(traces, names, notes, "% of the limit" if limited else unit, caption)
    binding = {row["name"]: row for row in plan.rows("bottlenecks") if row["kind"] == kind}
    return _with_prices(chart, [binding.get(row["name"], {}) for row in shown], hover, one) if priced else chart


def _with_prices(chart: Drawing, bottlenecks: Rows, hover: list[str], one: str) -> Drawing:
    """The chart, with a panel of shadow prices on its left."""
    texts = [at_most(row, "shadow_price") for row in bottlenecks]
    hover = [f"{about}<br>Shadow price: {text}" for about, text in zip(hover, texts, strict=True)]
    traces = []
    for name, values in gain_series(bottlenecks, "shadow_price").items():
        trace = bars(name, values, GAINS[name], hover) | {"xaxis": "x2", "showlegend": True}
        traces.append(trace | {"text": texts, "textposition": "outside", "cliponaxis": False})
    title, dearest = {"text": f"gain a day from one more {one}"}, max(r.get("shadow_price") or 0 for r in bottlenecks)
    layout = chart.layout | {
        "xaxis": chart.layout["xaxis"] | {"domain": [0.76, 1]},
        "xaxis2": chart.layout["xaxis"] | {"title": title, "domain": [0, 0.7], "range": [0, 1.18 * dearest]},
        "yaxis": chart.layout["yaxis"] | {"anchor": "x2"},
    }
    return Drawing([*traces, *chart.traces], layout, chart.caption)


def gain_series(rows: Rows, column: str) -> dict[str, list[float | None]]:
    """The rows' gains, each in one of the series of `GAINS`. An empty series is left out."""
    series = {
        name: [
            row.get(column) or None if ((row.get("penalty_share") or 0) > 0.5) == is_penalty else None for row in rows
        ]
        for name, is_penalty in zip(GAINS, (False, True), strict=True)
    }
    return {name: gains for name, gains in series.items() if any(gains)}


def at_most(row: Mapping[str, Any], column: str) -> str:
    """A gain, marked if it is only an upper bound."""
    return "≤ " * (row.get("exact") is False) + rounded(row.get(column))


def require_plan(plan: Answer) -> None:
    """Raise `NothingToDraw` if the run found none."""
    if plan.objective is None:
        raise NothingToDraw(f"There is no plan to draw: the status is {plan.status}.")


def _table(plan: Plan, name: str) -> Rows:
    require_plan(plan)
    if not plan.rows(name):
        raise NothingToDraw(f"The plan's {name} table has no rows.")
    return plan.rows(name)


def draw_bounds(plan: Answer) -> Drawing:
    """The objective and the bound on the left, and the gap between them on a log scale on the right."""
    if plan.method == "direct":
        raise NothingToDraw("The direct solve has no iterations, so there are no bounds to draw.")
    steps = [step for step in plan._history if step.objective is not None]
    if not steps:
        raise NothingToDraw("No iteration reached a feasible plan, so there are no bounds to draw.")
    hover = [
        f"<b>Iteration {s.iteration}</b><br>Objective: {number(s.objective)}<br>Bound: {number(s.bound) or 'none yet'}"
        + ("" if s.gap is None else f"<br>Gap: {100 * round(s.gap, 12):.3g}%")
        + f"<br>{counted(s.columns, 'column')} added"
        for s in steps
    ]
    shared = {"x": [s.iteration for s in steps], "mode": "lines+markers", **hovering(hover)}
    shared |= {"marker": {"size": 7 if len(steps) < 40 else 3}, "cliponaxis": False}
    upper, lower = ("upper", "lower")[:: plan.sense]
    gaps = [None if s.gap is None else max(s.gap, LEAST_GAP) for s in steps]
    traces: list[Trace] = [
        {"name": f"objective ({upper} bound)", "y": [s.objective for s in steps], "line": {"color": BLUE}},
        {"name": f"dual bound ({lower} bound)", "y": [s.bound for s in steps], "line": {"color": colour(1)}},
        {"name": "gap", "y": gaps, "line": {"color": GREY}, "xaxis": "x2", "yaxis": "y2"},
    ]
    traces[0]["marker"] = {"size": 11 if len(steps) < 40 else 5}  # it shows round the bound's when they meet
    iterations = {"title": {"text": "iteration"}} | ({"dtick": 1} if len(steps) < 12 else {})
    layout = {
        "height": 360,
        "xaxis": iterations | {"domain": [0, 0.56]},
        "xaxis2": iterations | {"domain": [0.66, 1], "anchor": "y2"},
        "yaxis": {
            "title": {"text": plan.objective_name + " a day" * (plan.objective_name != "objective")},
            "tickformat": ",.12~r",
        },
        "yaxis2": {
            "title": {"text": "relative gap"},
            "type": "log",
            "anchor": "x2",
            "exponentformat": "power",
            "dtick": 1 if min(filter(None, gaps), default=1) > 1e-6 else 2,
        },
    }
    caption = "The linear program's optimum lies between the two bounds."
    if LEAST_GAP in gaps:
        caption += f" A gap below {LEAST_GAP:.0e} is drawn at that value."
    if skipped := len(plan._history) - len(steps):
        caption += f" Phase 1 took {counted(skipped, 'iteration')}, with no bounds."
    if plan.lp_bound is not None:
        caption += " The integer search came after these iterations."
    return Drawing([shared | trace for trace in traces], layout, caption)


def draw_matrix(plan: Plan) -> Drawing:
    """Cells are drawn as shapes, not as an image, so that they stay sharp in a paper."""
    shape = plan._structure
    if shape is None:
        raise NothingToDraw(
            "The paths method never builds the block-angular matrix. The decomposition method does."
            if plan.method == "paths"
            else "The model was not split into blocks, so there is no matrix to draw."
        )
    rows, columns = list(pairwise(shape.row_edges)), list(pairwise(shape.column_edges))
    height, width = shape.nonzeros.shape
    shades = {name: colour(k) for k, name in enumerate(plan.problem.wagons)}
    frames, cells = [], []
    for i, (top, bottom) in enumerate(rows):
        name, shade = (shape.names[i], shades.get(shape.names[i], colour(i))) if i else ("coupling rows", INK)
        left, right = columns[i] if i else (0, width)
        size = f"{counted(shape.rows[i], 'row')} × {counted(shape.columns[i] if i else sum(shape.columns), 'column')}"
        entries = shape.nonzeros[top:bottom]
        frames.append(
            _boxes([(left, right, top, bottom)], tint(shade, 0.1))
            | {"name": f"{plain(name, 24)}: {size}", "line": {"color": shade, "width": 1}, "hoveron": "fills"}
            | {
                "text": f"<b>{plain(name)}</b><br>{size}<br>{counted(int(entries.sum()), 'nonzero')}",
                "hoverinfo": "text",
            }
        )
        runs = [(start, end, top + row, top + row + 1) for row, start, end in _runs(entries > 0)]
        cells.append(
            _boxes(runs, shade) | {"line": {"width": 0, "simplify": False}, "showlegend": False, "hoverinfo": "skip"}
        )
    axis = {"showticklabels": False, "showgrid": False, "constrain": "domain"}
    layout = {
        "height": 560,
        "xaxis": axis | {"range": [-0.5, width + 0.5], "title": {"text": "variables"}, "domain": [0, 0.66]},
        "yaxis": axis | {"range": [height + 0.5, -0.5], "title": {"text": "constraints"}},
        "legend": {
            "orientation": "v",
            "x": 0.68,
            "yanchor": "top",
            "itemclick": False,
            "itemdoubleclick": False,
        },
    }
    caption = "The coupling rows go to the master, and each block is one wagon type's subproblem. "
    if (height, width) == (sum(shape.rows), sum(shape.columns)):
        caption += "Each mark is a nonzero."
    else:
        caption += "Each mark holds one nonzero or more, and small blocks are drawn larger than life."
    return Drawing([*frames, *cells], layout, caption)


def _runs(filled: ndarray) -> list[tuple[int, int, int]]:
    """The row, start and end of each unbroken stretch of filled cells."""
    rows, edges = np.nonzero(np.diff(filled, axis=1, prepend=False, append=False))
    return list(zip(rows[::2].tolist(), edges[::2].tolist(), edges[1::2].tolist(), strict=True))


def _boxes(boxes: list[tuple[int, int, int, int]], shade: str) -> Trace:
    x = [value for left, right, _, _ in boxes for value in (left, right, right, left, left, None)]
    y = [value for _, _, top, bottom in boxes for value in (top, top, bottom, bottom, top, None)]
    return {"x": x, "y": y, "mode": "lines", "fill": "toself", "fillcolor": shade}
