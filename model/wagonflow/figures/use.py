"""Demands carried and unmet, and how much of each fleet and section is used."""

from collections import defaultdict

from wagonflow.figures.bars import MOST_BARS, bar_chart, bars
from wagonflow.figures.drawing import Drawing, NothingToDraw
from wagonflow.figures.style import BLUE, PALE, RED, colour, paragraph, plain
from wagonflow.plan import Plan
from wagonflow.plan.plan import Rows
from wagonflow.text import number

MOST_LIMITS = 15


def draw_demands(plan: Plan) -> Drawing:
    """A bar for each demand or, if there are many, for each product."""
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
            f"<b>{plain(label)}</b><br>{number(t)} t/day {name}"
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
        f"{number(t)} of {number(sum(row['tonnes_per_day'] for row in group))}"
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
    return _against_limits(rows, "wagons", "wagon types")


def draw_sections(plan: Plan) -> Drawing:
    """The gross tonnes in each direction of a section, against its capacity."""
    rows = [
        row
        | {
            "name": f"{row['section']} {row['from']} → {row['to']}",
            "used": row["gross_t"],
            "limit": row["capacity_t"],
        }
        for row in _table(plan, "traction")
    ]
    return _against_limits(rows, "gross tonnes a day", "directions")


def _against_limits(rows: Rows, unit: str, things: str) -> Drawing:
    """Bars for the share of each limit that is used, the fullest first. With no limits, for the amounts."""

    def share(row: dict) -> float | None:
        return None if row["limit"] is None else 100 * row["used"] / row["limit"] if row["limit"] else 100.0

    limited = any(row["limit"] is not None for row in rows)
    order = sorted(rows, key=lambda r: (-round(share(r) or 0, 4), -(r["shadow_price"] or 0), -r["used"]))
    shown = order[:MOST_LIMITS]
    names = [row["name"] for row in shown]
    notes = [number(r["used"]) + (", no limit" if r["limit"] is None else f" of {number(r['limit'])}") for r in shown]
    hover = [
        f"<b>{plain(row['name'])}</b><br>{unit.capitalize()}: {note}"
        + (f"<br>Shadow price: {number(row['shadow_price'])}" if row["shadow_price"] else "")
        for row, note in zip(shown, notes, strict=True)
    ]
    values = [share(row) if limited else row["used"] for row in shown]
    series = {
        ("binding", RED): [v if row["binding"] else None for v, row in zip(values, shown, strict=True)],
        ("used", BLUE): [None if row["binding"] else v for v, row in zip(values, shown, strict=True)],
        ("spare", PALE): [round(max(0, 100 - v), 4) if limited and v is not None else None for v in values],
    }
    traces = [bars(name, v, shade, hover) | {"showlegend": True} for (name, shade), v in series.items() if any(v)]
    caption = f"The figures on the right are {unit}."
    if len(shown) < len(rows):
        caption += f" These are the {len(shown)} {'fullest' if limited else 'busiest'} of {len(rows):,} {things}."
        caption += f" At their limit: {sum(row['binding'] for row in rows):,}." * limited
    return bar_chart(traces, names, notes, "% of the limit" if limited else unit, caption)


def _table(plan: Plan, name: str) -> Rows:
    if plan.objective is None:
        raise NothingToDraw(f"There is no plan to draw: the status is {plan.status}.")
    if not plan._rows[name]:
        raise NothingToDraw(f"The plan's {name} table has no rows.")
    return plan._rows[name]
