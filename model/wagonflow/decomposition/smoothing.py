"""Dual smoothing (Wentges, 1997): price between the master's duals and the best ones so far."""

from collections.abc import Iterator

from numpy import ndarray


def smoothed(duals: ndarray, best: ndarray | None, weight: float) -> Iterator[ndarray]:
    """Points at which to price, until one of them yields a column that the master can use.

    After each mispricing the weight on `best` falls, and the last point is the master's own duals.
    So smoothing never ends the search early.
    """
    share = weight
    while best is not None and share > 1e-6:
        yield share * best + (1 - share) * duals
        share -= max(1 - weight, 0.1)
    yield duals
