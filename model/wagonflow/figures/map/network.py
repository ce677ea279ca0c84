"""The solution graph: the network, with loaded and empty wagons in each direction."""

import numpy as np
from numpy import ndarray

from wagonflow.figures.drawing import Drawing, Pinned, Trace
from wagonflow.figures.map.hover import side_texts, station_texts
from wagonflow.figures.map.labels import RING, Lettering
from wagonflow.figures.map.lanes import Lanes, strokes
from wagonflow.figures.map.placement import WIDTH as MAP_WIDTH
from wagonflow.figures.map.placement import Placement, place_stations
from wagonflow.figures.style import GREY, INK, RED, WIDTH, colour, hovering, plain, tint
from wagonflow.plan import Plan
from wagonflow.text import counted, number

TOP = 30
QUIET = {"hoverinfo": "skip", "showlegend": False}
KEY = {"hoverinfo": "skip", "legend": "legend2"}


def draw_graph(plan: Plan) -> Drawing:
    """A plan with no flows gives the bare network."""
    placement = place_stations(plan.problem)
    lanes = Lanes(plan, placement)
    lettering = Lettering(plan.problem, placement, lanes)
    tracks, signs = _tracks(plan, lanes)
    bands, marks = _flows(plan, lanes, lettering)
    traces = [*tracks, *bands, *_key(lanes), *marks, *_stations(plan, placement, lanes, lettering)]
    traces += [*signs, *_saturated(lanes), lettering.names, _hover(plan, lanes)]
    legend = {"orientation": "v", "x": 1, "xanchor": "left", "tracegroupgap": 0, "font": {"size": 12}}
    types = min(40 + 20 * len(plan.problem.wagons), placement.height - 190)
    layout = {
        "height": placement.height + TOP,
        "margin": {"l": 0, "r": WIDTH - MAP_WIDTH, "t": TOP, "b": 0, "autoexpand": False},
        "xaxis": {"visible": False, "range": [-MAP_WIDTH / 2, MAP_WIDTH / 2]},
        "yaxis": {
            "visible": False,
            "range": [-placement.height / 2, placement.height / 2],
            "scaleanchor": "x",
        },
        "legend": legend | {"y": 1, "yanchor": "top", "maxheight": types, "title": {"text": "<b>Wagon type</b>"}},
        "legend2": legend
        | {
            "y": 1 - (types + 12) / placement.height,
            "yanchor": "top",
            "itemclick": False,
            "itemdoubleclick": False,
        },
        "showlegend": True,
    }
    if plan.check and not plan.check.passed:  # the warning must go wherever the picture goes
        layout["title"] = {
            "text": "<b>The check FAILED. Do not use this plan.</b>",
            "font": {"color": RED},
            "x": 0,
        }
    return Drawing(traces, layout, _caption(placement, lanes, lettering.numbered))


def _tracks(plan: Plan, lanes: Lanes) -> tuple[list[Pinned], list[Pinned]]:
    """A line for each section, and the signs on those that are closed or run one way."""
    sections = plan.problem.sections.values()
    closed, one_way = np.array([(s.closed, s.one_way) for s in sections], bool).reshape(-1, 2).T
    lines, signs = [], []
    for chosen, dash in ((~closed, "solid"), (closed, "dot")):
        sides = 2 * np.flatnonzero(chosen)
        start, end = lanes.start[sides], lanes.end[sides]
        points = strokes([(start, 0 * start), lanes.at(sides, 0, 0), lanes.at(sides, 1, 0), (end, 0 * end)])
        line = _line(GREY, 1 if lanes.roomy else 0.6) | {"dash": dash}
        lines.append(Pinned(QUIET | {"name": "track", "mode": "lines", "line": line}, *points))
    if closed.any():
        marker = {"symbol": "x", "size": 11, "color": INK, "line": {"color": "white", "width": 1}}
        trace = KEY | {"name": "closed", "mode": "markers", "marker": marker}
        signs.append(Pinned(trace, *lanes.at(2 * np.flatnonzero(closed), 0.5, 0)))
    if (sides := 2 * np.flatnonzero(one_way & ~closed)).size:
        marker = {"symbol": "arrow-wide", "size": 10, "color": INK, "angle": _bearings(lanes, sides)}
        trace = KEY | {"name": "one way", "mode": "markers", "marker": marker}
        signs.append(Pinned(trace, *lanes.at(sides, 1, 0), 16 / lanes.length[sides].clip(1e-3)))
    return lines, signs


def _flows(plan: Plan, lanes: Lanes, lettering: Lettering) -> tuple[list[Trace | Pinned], list[Pinned]]:
    """For each wagon type: a switch in the legend and the bands; and, to go on top, arrows and numbers."""
    used, types, zooms = lanes.wagons > 0, len(plan.problem.wagons), _arrow_zooms(lanes)
    bands: list[Trace | Pinned] = []
    marks = []
    for k, name in enumerate(plan.problem.wagons):
        shade, group = colour(k), {"legendgroup": f"type {k}", "name": plain(name, 18)}
        if used[:, k::types].any():
            bands.append(group | _swatch({"color": shade, "size": 14}))
        for lane in (lane for lane in (k, types + k) if used[:, lane].any()):
            empty, shape = lane >= types, group | QUIET | {"mode": "lines", "fill": "toself"}
            fill = tint(shade, 0.12 if lanes.roomy else 0.4) if empty else shade
            edge = _line(shade, 0.8 * lanes.roomy)
            bands.append(Pinned(shape | {"fillcolor": fill, "line": edge}, *lanes.bands(lane)))
            if not lanes.roomy:
                inside, outside = ("white", shade) if empty else (shade, "white")
                places, pixels = lanes.arrows(lane)
                shown = zooms[used[:, lane], lane].repeat(len(places) // used[:, lane].sum())
                marks.append(Pinned(shape | {"fillcolor": inside, "line": _line(outside, 0.8)}, places, pixels, shown))
            marks += lettering.numbers(group, lane, shade, empty)
    return bands, marks


def _arrow_zooms(lanes: Lanes) -> ndarray:
    """A band has its arrow once its section is long enough, or if it is the widest for some way around."""
    zooms = np.outer(max(70, 25 * lanes.abreast) / lanes.length.clip(1e-3), np.ones(lanes.wagons.shape[1]))
    order = np.argsort(-lanes.wagons.max(axis=1, initial=0), kind="stable")
    for zoom in (8, 4, 2, 0.7):
        cells = np.round((lanes.start + lanes.end)[order] / 2 * zoom / 45)
        sides = order[np.unique(cells, return_index=True)[1]]
        widest = sides, lanes.wagons[sides].argmax(axis=1)
        zooms[widest] = np.minimum(zooms[widest], zoom)
    return zooms


def _saturated(lanes: Lanes) -> list[Pinned]:
    """A red edge outside the bands of each direction that is full, with a diamond that shows at any zoom."""
    sides, edge = lanes.full, lanes.reach[lanes.full] - 1
    if not sides.size:
        return []
    marker = {
        "symbol": "diamond",
        "size": 10 if lanes.roomy else 8,
        "color": RED,
        "line": {"color": "white", "width": 1},
    }
    return [
        Pinned(
            QUIET | {"name": "saturated edge", "mode": "lines", "line": _line(RED, 2)},
            *strokes([lanes.at(sides, 0, edge), lanes.at(sides, 1, edge)]),
        ),
        Pinned(KEY | {"name": "saturated", "mode": "markers", "marker": marker}, *lanes.at(sides, 0.05, edge)),
    ]


def _stations(plan: Plan, placement: Placement, lanes: Lanes, lettering: Lettering) -> list[Pinned]:
    """On a crowded map, a black dot comes with each name, and the other stations once there is room."""
    points, named, texts = placement.points, lettering.named, station_texts(plan, placement)
    size = 2 * RING if lettering.ringed else 9 if lanes.roomy else 5
    marker = {"size": size, "color": "white", "line": {"color": INK, "width": 1.5 if lanes.roomy else 1}}
    trace: Trace = {"name": "stations", "mode": "markers", "marker": marker, "showlegend": False}
    if lettering.ringed:
        codes = [f"<b>{plain(station.code)}</b>" for station in placement.stations]
        trace |= {"mode": "markers+text", "text": codes, "textfont": {"size": 10.5}}
    if lanes.roomy:
        return [Pinned(trace | hovering(texts), points, 0 * points)]
    dots = trace | {"marker": {"size": 7, "color": INK, "line": {"color": "white", "width": 1}}}
    return [
        Pinned(trace | hovering(texts), points, 0 * points, np.array([14 / max(lanes.typical, 0.1)])),
        Pinned(
            dots | hovering([texts[i] for i in named]),
            points[named],
            0 * points[named],
            lettering.names.zooms,
        ),
    ]


def _hover(plan: Plan, lanes: Lanes) -> Pinned:
    """Points along each direction that are not drawn, and answer the pointer."""
    texts = side_texts(plan, lanes)
    sides, along = lanes.samples(np.array(list(texts), int), max(20, lanes.length.sum() / 5000))
    trace = {"name": "sections", "mode": "lines", "line": {"width": 0}, "showlegend": False}
    trace |= hovering([texts[side] for side in sides.tolist()])
    return Pinned(trace, *lanes.at(sides, along, lanes.reach[sides] / 2 + 1))


def _key(lanes: Lanes) -> list[Trace]:
    if not lanes.wagons.any():
        return []
    most = float(f"{lanes.wagons.max():.1g}")
    hollow = {"color": tint(GREY, 0.2), "line": {"color": GREY, "width": 1}}
    entries: dict[str, dict] = {"loaded": {"color": GREY, "size": 14}, "empty": hollow | {"size": 14}}
    for wagons in (most, most / 10):
        if (size := float(lanes.width(np.array(wagons)))) >= 2:  # the legend draws nothing smaller
            entries[f"{number(wagons)} a day"] = {"color": INK, "size": size}
    return [KEY | {"name": name} | _swatch(marker) for name, marker in entries.items()]


def _line(shade: str, width: float) -> dict:
    return {"color": shade, "width": width, "simplify": False}


def _swatch(marker: dict) -> Trace:
    return {"x": [None], "y": [None], "mode": "markers", "marker": marker | {"symbol": "square"}}


def _bearings(lanes: Lanes, sides: ndarray) -> list[float]:
    """Degrees clockwise from north."""
    return np.angle(1j / lanes.heading[sides], deg=True).round().tolist()


def _caption(placement: Placement, lanes: Lanes, numbered: bool) -> str:
    flows = (
        "Wagons keep to the right of the track. A band's width goes by the square root of its wagons a day. "
        + "Figures in brackets are empty wagons. " * numbered
        + "Click a wagon type to switch it off, or double-click to see it alone."
        if lanes.wagons.any()
        else "No wagons run, so this is the network alone."
    )
    guessed = int((~placement.located).sum())
    places = "Stations are at their coordinates"
    places += f", but for {counted(guessed, 'station')} with none." if guessed else "."
    places = places if placement.located.any() else "The layout is a diagram, not a map."
    return f"{flows} Hover for figures; drag to zoom in, and double-click to zoom out. {places}"
