"""Both bounds closing, iteration by iteration."""

from wagonflow.decomposition.generation import PROOF_GAP
from wagonflow.figures.drawing import Drawing, NothingToDraw, Trace
from wagonflow.figures.style import BLUE, GREY, colour, hovering
from wagonflow.plan import Plan
from wagonflow.text import counted, number

LEAST_GAP = PROOF_GAP / 1000
"""A smaller gap is rounding, and is drawn at this value."""


def draw_bounds(plan: Plan) -> Drawing:
    """The objective and the bound on the left, and the gap between them on a log scale on the right."""
    if plan.method == "direct":
        raise NothingToDraw("The direct solve has no iterations, so there are no bounds to draw.")
    steps = [step for step in plan._history if step.objective is not None]
    if not steps:
        raise NothingToDraw("No iteration reached a feasible plan, so there are no bounds to draw.")
    profit = plan.problem.settings.objective == "profit"
    hover = [
        f"<b>Iteration {s.iteration}</b><br>Objective: {number(s.objective)}<br>Bound: {number(s.bound) or 'none yet'}"
        + ("" if s.gap is None else f"<br>Gap: {100 * round(s.gap, 12):.3g}%")
        + f"<br>{counted(s.columns, 'column')} added"
        for s in steps
    ]
    shared = {"x": [s.iteration for s in steps], "mode": "lines+markers", **hovering(hover)}
    shared |= {"marker": {"size": 7 if len(steps) < 40 else 3}, "cliponaxis": False}
    upper, lower = ("upper", "lower")[:: -1 if profit else 1]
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
        "yaxis": {"title": {"text": "profit a day" if profit else "cost a day"}, "tickformat": ",.12~r"},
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
