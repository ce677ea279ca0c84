"""Where scenarios run: what every pool of workers offers, and the simplest pool."""

from abc import ABC, abstractmethod

from wagonflow.studies.sweep.design import Scenario
from wagonflow.studies.sweep.job import Job, Outcome

Finished = list[tuple[Scenario, Outcome | None]]
"""Scenarios with their outcomes. None stands for a worker that died."""


class PoolLost(Exception):
    """No more scenarios can run. The message says why."""


class Pool(ABC):
    """Each worker holds one scenario at a time, so nothing queues up and a death has one suspect."""

    @abstractmethod
    def has_room(self) -> bool:
        """Whether a worker is free."""

    @abstractmethod
    def submit(self, scenario: Scenario) -> None:
        """Give a scenario to a free worker."""

    @abstractmethod
    def collect(self) -> Finished:
        """Wait for what finishes next. It may return nothing, after a while."""

    @abstractmethod
    def close(self) -> None:
        """Give up whatever is still running."""


class ThisProcess(Pool):
    """One scenario after another, in the caller's process."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._held: list[Scenario] = []

    def has_room(self) -> bool:
        return not self._held

    def submit(self, scenario: Scenario) -> None:
        self._held.append(scenario)

    def collect(self) -> Finished:
        scenario = self._held.pop()
        return [(scenario, self._job.run(scenario))]

    def close(self) -> None:
        self._held.clear()
