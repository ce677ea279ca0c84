"""Room for labels: each takes the freest spot offered, and is shown from the zoom at which it fits."""

import numpy as np
from numpy import ndarray

NEAR = 130
"""Things more pixels apart than this cannot collide."""

DEEPEST = 1000


def text_size(lines: list[str], font: float) -> complex:
    """About the width and height of some text, in pixels."""
    ems = max(sum(0.52 if c.islower() else 0.3 if c in " .,()" else 0.68 if c < "ᄀ" else 1 for c in s) for s in lines)
    return complex(font * ems + 4, 1.25 * font * len(lines))


def beside(size: complex, directions: ndarray, distance: float) -> ndarray:
    """The centres of boxes that lie in these directions from a point, and this far clear of it."""
    push = (1.6 * directions.real).clip(-1, 1) * size.real + 1j * (1.6 * directions.imag).clip(-1, 1) * size.imag
    return directions * distance + push / 2


class Canvas:
    """The boxes taken so far, each some pixels from a place on the map. It starts with the bands."""

    def __init__(self, bands: tuple[ndarray, ndarray, ndarray], frame: complex, labels: int) -> None:
        self._places, self._pixels, self._sizes = (np.append(a, np.zeros(labels, complex)) for a in bands)
        self._zooms = np.zeros(len(self._places))
        self._bands = self._count = len(bands[0])
        self._frame = frame

    def claim(self, place: complex, spots: ndarray, size: complex, needed: bool) -> tuple[complex, float]:
        """The best of `spots`, the earliest among equals, and the zoom from which it is free.

        A label that is `needed` minds only zoom 1, and lies over bands if it must.
        """
        apart = self._places[: self._count] - place
        near = np.flatnonzero((np.abs(apart.real) < NEAR) & (np.abs(apart.imag) < NEAR / 2))
        apart, shift, room = apart[near], self._pixels[near] - spots[:, None], (self._sizes[near] + size) / 2
        first_x, last_x = _overlap(apart.real, shift.real, room.real)
        first_y, last_y = _overlap(apart.imag, shift.imag, room.imag)
        first, last = np.maximum(first_x, first_y), np.minimum(last_x, last_y)
        meets = (last > np.maximum(first, self._zooms[near])) & (first < (1 if needed else DEEPEST))
        clear = np.where(meets, last, 0)
        over = (near < self._bands) & needed
        zooms = np.where(over, 0, clear).max(axis=1, initial=0)
        beyond = np.abs((place + spots).real) + size.real / 2 > self._frame.real / 2
        beyond |= np.abs((place + spots).imag) + size.imag / 2 > self._frame.imag / 2
        zooms = np.maximum(zooms, 1.5 * beyond)
        best = np.lexsort(((clear > 1).sum(axis=1), zooms.clip(1)))[0]

        i, self._count = self._count, self._count + 1
        self._places[i], self._pixels[i], self._sizes[i] = place, spots[best], size
        self._zooms[i] = zooms[best]
        return spots[best], zooms[best]


def _overlap(apart: ndarray, shift: ndarray, room: ndarray) -> tuple[ndarray, ndarray]:
    """Between which zooms `zoom * apart + shift` is within `room` of zero."""
    apart = np.where(np.abs(apart) < 1e-6, 1e-6, apart)
    middle, half = -shift / apart, room / np.abs(apart)
    return middle - half, middle + half
