"""The mean of the runs, and how sure it is."""

from collections import Counter
from typing import Any

import numpy as np
from numpy import ndarray

from wagonflow.studies.simulate.record import Record

WITH_INTERVALS = "daily_t", "demand_t", "total_t", "growth_t", "own_t"
"""The arrays whose variance over the runs is kept."""


class Means:
    """The mean of the records, by Welford's update. They count in the order of their runs, whichever ends first.

    `usual` is the same for their twins with no events, if they have any.
    """

    def __init__(self) -> None:
        self.runs = 0
        self.arrays: dict[str, ndarray] = {}
        self.waited: Any = Counter()
        self.usual: Means | None = None
        self._squares: dict[str, Any] = dict.fromkeys(WITH_INTERVALS, 0.0)
        self._early: dict[int, Record] = {}

    def __len__(self) -> int:
        return self.runs + len(self._early)

    def add(self, number: int, record: Record) -> None:
        self._early[number] = record
        while self.runs in self._early:
            self._count(self._early.pop(self.runs))

    def close(self) -> None:
        """Count the runs that were waiting for one that never ended."""
        for number in sorted(self._early):
            self._count(self._early.pop(number))

    def _count(self, record: Record) -> None:
        self.runs += 1
        for name, values in record.arrays.items():
            mean = self.arrays.setdefault(name, values)
            step = values - mean
            mean += step / self.runs
            if name in self._squares:
                self._squares[name] += step**2 * (1 - 1 / self.runs)
        for key in self.waited.keys() | record.waited.keys():
            self.waited[key] += (record.waited[key] - self.waited[key]) / self.runs
        if record.usual:
            self.usual = self.usual or Means()
            self.usual._count(record.usual)

    def error(self, name: str) -> ndarray:
        """The mean's standard error, s / √n. It is 0 for one run."""
        return np.sqrt(self._squares[name] / self.runs / max(1, self.runs - 1))

    def margin(self, name: str) -> ndarray:
        """Half the 95% interval of the mean, by Student's t."""
        from scipy.special import stdtrit

        return stdtrit(max(1, self.runs - 1), 0.975) * self.error(name)
