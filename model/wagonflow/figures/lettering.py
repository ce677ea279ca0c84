"""The words on the solution graph: stations' names and, on a small network, each band's wagons."""

from collections import Counter

import numpy as np
from numpy import ndarray

from wagonflow.figures.drawing import Pinned, Trace
from wagonflow.figures.labels import Canvas, beside, text_size
from wagonflow.figures.lanes import Lanes
from wagonflow.figures.placement import WIDTH, Placement
from wagonflow.figures.style import INK, plain, shorten
from wagonflow.problem import Problem

FEW_STATIONS = 40
MOST_NAMES = 500
DIRECTIONS = np.exp(0.25j * np.pi * np.array([2, 6, 0, 4, 1, 3, 7, 5]))
HALO = "1px 1px 1px white, -1px -1px 1px white, 1px -1px 1px white, -1px 1px 1px white"


class Lettering:
    """Places the names first, and then the numbers in the room that is left."""

    def __init__(self, problem: Problem, placement: Placement, lanes: Lanes) -> None:
        self._lanes, self._few = lanes, len(placement.stations) <= FEW_STATIONS
        sides, along = lanes.samples(np.arange(len(lanes.length)), 8)
        places, pixels = lanes.at(sides, along, lanes.reach[sides] / 2)
        bands = (
            np.append(places, placement.points),
            np.append(pixels, 0 * placement.points),
            np.append(0.7 * lanes.reach[sides], np.full(len(placement.points), 6)) * (1 + 1j),
        )
        labels = MOST_NAMES + self._few * np.count_nonzero(lanes.wagons)
        self._canvas = Canvas(bands, complex(WIDTH, placement.height), int(labels))
        self.names = self._names(problem, placement)

    def _names(self, problem: Problem, placement: Placement) -> Pinned:
        """The stations with most freight come first, and then the junctions."""
        tonnes: Counter[str] = Counter()
        for demand in problem.demands.values():
            tonnes.update(dict.fromkeys((demand.origin, demand.destination), round(demand.tonnes_per_day)))
        stations, lanes = placement.stations, self._lanes
        degree = np.bincount(placement.ends.ravel(), minlength=len(stations))
        reach = np.full(len(stations), 4.0)
        np.maximum.at(reach, lanes.stations, lanes.reach[:, None])
        chosen = sorted(range(len(stations)), key=lambda i: (-tonnes[stations[i].code], -degree[i]))[
            :MOST_NAMES
        ]
        font, texts, spots = 12 if self._few else 11, [], []
        for i in chosen:
            code, name = stations[i].code, stations[i].name
            lines = [shorten(text, 20) for text in ([code, name] if name and name != code else [code])]
            size = text_size(lines, font)
            distances = (9, reach[i] + 7) if lanes.roomy else (reach[i] + 3,)
            offered = np.concatenate([beside(size, DIRECTIONS, distance) for distance in distances])
            spots.append(self._canvas.claim(placement.points[i], offered, size, self._few))
            texts.append("<br>".join([f"<b>{plain(lines[0])}</b>", *map(plain, lines[1:])]))
        return _words({"name": "names"}, texts, placement.points[chosen], spots, {"size": font, "color": INK})

    def numbers(self, trace: Trace, lane: int, along: ndarray, shade: str, empty: bool) -> list[Pinned]:
        """The lane's wagons, outside the bands and level with its arrows. Empty ones are in brackets."""
        lanes, sides = self._lanes, np.flatnonzero(self._lanes.wagons[:, lane])
        if not self._few:
            return []
        places, pixels = lanes.at(sides, along, lanes.reach[sides])
        texts, spots = [], []
        for side, place, pixel in zip(sides, places, pixels, strict=True):
            wagons = lanes.wagons[side, lane]
            digits = f"{wagons:,.0f}" if wagons >= 100 else f"{wagons:.3g}"
            texts.append(f"({digits})" if empty else digits)
            size = text_size(texts[-1:], 11)
            offered = pixel + beside(size, -1j * lanes.heading[[side]], 4)
            spot, zoom = self._canvas.claim(place, offered, size, True)
            spots.append((spot, max(zoom, 190 / lanes.typical)))
        return [_words(trace, texts, places, spots, {"size": 11, "color": shade})]


def _words(
    trace: Trace, texts: list[str], places: ndarray, spots: list[tuple[complex, float]], font: dict
) -> Pinned:
    trace = trace | {"mode": "text", "text": texts, "textfont": font | {"shadow": HALO}}
    pixels, zooms = np.array(spots, complex).reshape(-1, 2).T
    return Pinned(trace | {"hoverinfo": "skip", "showlegend": False}, places, pixels, zooms.real)
