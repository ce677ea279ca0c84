"""The words on the solution graph: stations' names and, on a small network, each band's wagons."""

from collections import Counter
from textwrap import wrap

import numpy as np
from numpy import ndarray

from wagonflow.figures.drawing import Pinned, Trace
from wagonflow.figures.labels import Canvas, beside, text_size
from wagonflow.figures.lanes import Lanes
from wagonflow.figures.placement import WIDTH, Placement
from wagonflow.figures.style import INK, plain, shorten
from wagonflow.problem import Problem
from wagonflow.text import printable

FEW_STATIONS = 40
MOST_NAMES = 500
RING = 11
DIRECTIONS = np.exp(0.25j * np.pi * np.array([2, 6, 0, 4, 1, 3, 7, 5]))
HALO = "1px 1px 1px white, -1px -1px 1px white, 1px -1px 1px white, -1px 1px 1px white"


class Lettering:
    """Places the names first, and then the numbers in the room that is left.

    Stations are `ringed` if each has room for its code in a circle. `named` lists those in `names`.
    Bands are `numbered` if their wagons show without zooming in.
    """

    def __init__(self, problem: Problem, placement: Placement, lanes: Lanes) -> None:
        self._lanes, self._placement = lanes, placement
        self._few = len(placement.stations) <= FEW_STATIONS
        self.ringed = self._few and lanes.roomy and _codes_fit_rings(placement)
        self._radius = RING if self.ringed else 5
        bands = int(np.count_nonzero(lanes.wagons))
        frame = complex(WIDTH, placement.height)
        self._canvas = Canvas(self._obstacles(), frame, MOST_NAMES + self._few * bands)
        self._numbers_from = max(150 / max(lanes.typical, 1), bands / 50)
        self.numbered = self._few and self._numbers_from <= 1
        self.named = self._ranked(problem)[:MOST_NAMES]
        self.names = self._names()

    def _obstacles(self) -> tuple[ndarray, ndarray, ndarray]:
        """Squares along the bands, and on the stations and, where the bands stop short, the tracks."""
        lanes, points = self._lanes, self._placement.points
        sides, along = lanes.samples(np.arange(len(lanes.length)), max(6, lanes.length.sum() / 20_000))
        places, pixels = lanes.at(sides, along, lanes.reach[sides] / 2)
        squares: list[tuple] = [(places, pixels, 0.9 * lanes.reach[sides]), (points, 0, 1.6 * self._radius)]
        squares += [(places, 0, 1)] if lanes.roomy else []
        places, pixels, sizes = np.hstack([np.broadcast_arrays(*square) for square in squares])
        return places, pixels, sizes * (1 + 1j)

    def _ranked(self, problem: Problem) -> list[int]:
        """The stations with most freight come first, and then the junctions."""
        tonnes: Counter[str] = Counter()
        for demand in problem.demands.values():
            tonnes.update(dict.fromkeys((demand.origin, demand.destination), round(demand.tonnes_per_day)))
        stations = self._placement.stations
        degree = np.bincount(self._placement.ends.ravel(), minlength=len(stations))
        wanted = [i for i, s in enumerate(stations) if not self.ringed or s.name not in (None, s.code)]
        return sorted(wanted, key=lambda i: (-tonnes[stations[i].code], -degree[i]))

    def _names(self) -> Pinned:
        points, lanes = self._placement.points, self._lanes
        reach = np.full(len(points), 3.0)
        np.maximum.at(reach, lanes.stations, lanes.reach[:, None])
        texts, spots = [], []
        for i in self.named:
            station = self._placement.stations[i]
            code = [] if self.ringed else [shorten(station.code, 16)]
            name = "" if station.name in (None, station.code) else printable(station.name or "")
            lines = wrap(name, 13, max_lines=2, placeholder="…") if self.ringed else [shorten(name, 22)]
            size = text_size(lines or [""] if self.ringed else [" ".join(code + lines).strip()], 11)
            distances = [self._radius + 2] * self._few + [reach[i] + 2] + [1.45 * reach[i] + 3] * self._few
            offered = np.concatenate([beside(size, DIRECTIONS, max(d, distances[0])) for d in distances])
            spots.append(self._canvas.claim(points[i], offered, size, self._few))
            texts.append(" ".join([*(f"<b>{plain(c)}</b>" for c in code), "<br>".join(map(plain, lines))]).strip())
        return _words({"name": "names"}, texts, points[self.named], spots, {"size": 11, "color": INK})

    def numbers(self, trace: Trace, lane: int, shade: str, empty: bool) -> list[Pinned]:
        """The lane's wagons, outside the bands and in turn with the other lanes'. Empty ones are in brackets."""
        if not self._few:
            return []
        lanes, sides = self._lanes, np.flatnonzero(self._lanes.wagons[:, lane])
        used = lanes.wagons[sides] > 0
        along = (used[:, :lane].sum(axis=1) + 0.5) / used.sum(axis=1)
        places, pixels = lanes.at(sides, along, lanes.reach[sides])
        texts, spots = [], []
        for side, place, pixel in zip(sides, places, pixels, strict=True):
            wagons = lanes.wagons[side, lane]
            digits = f"{wagons:,.0f}" if wagons >= 100 else f"{wagons:.3g}"
            texts.append(f"({digits})" if empty else digits)
            size = text_size(texts[-1:], 11)
            slides = lanes.heading[side] * np.array([0, -16, 16, -32, 32]) * self.numbered
            offered = pixel + beside(size, -1j * lanes.heading[[side]], 4) + slides
            spot, zoom = self._canvas.claim(place, offered, size, True)
            spots.append((spot, max(zoom, self._numbers_from)))
        return [_words(trace, texts, places, spots, {"size": 11, "color": shade})]


def _codes_fit_rings(placement: Placement) -> bool:
    touching = np.abs(placement.points[:, None] - placement.points) < 2 * RING + 6
    widths = [text_size([station.code], 10).real for station in placement.stations]
    return touching.sum() == len(touching) and max(widths, default=0) <= 2 * RING + 3


def _words(trace: Trace, texts: list[str], places: ndarray, spots: list[tuple[complex, float]], font: dict) -> Pinned:
    trace = trace | {"mode": "text", "text": texts, "textfont": font | {"shadow": HALO}}
    pixels, zooms = np.array(spots, complex).reshape(-1, 2).T
    return Pinned(trace | {"hoverinfo": "skip", "showlegend": False}, places, pixels, zooms.real)
