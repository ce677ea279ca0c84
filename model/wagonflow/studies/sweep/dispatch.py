"""The loop that keeps a pool busy until every scenario has a row."""

import logging
from collections import deque
from collections.abc import Callable
from contextlib import closing

from wagonflow.errors import InputError
from wagonflow.studies.sweep.design import BASE, Scenario
from wagonflow.studies.sweep.interrupts import Interrupts, handling_interrupts
from wagonflow.studies.sweep.job import Job, Outcome, empty_row
from wagonflow.studies.sweep.pool import Pool, PoolLost
from wagonflow.studies.sweep.tally import Tally

log = logging.getLogger("wagonflow")

DIED = "Two workers in turn died on this scenario. A lack of memory, or a crash in an extension, is the usual cause."


class Dispatch:
    """One run of a job. Scenarios are made as workers fall free, so their number takes no memory."""

    def __init__(self, job: Job, pool: Pool, callback: Callable[[int, int], object] | None) -> None:
        self.tally = Tally(job.problem)
        self._design, self._pool, self._callback = job.design, pool, callback
        self._total = job.design.count(job.problem)
        self._planned = job.design.scenarios(job.problem)
        self._added: deque[Scenario] = deque()
        self._retried: set[Scenario] = set()

    def run(self) -> str | None:
        """Fill the tally. Returns what stopped it early, if anything did."""
        with handling_interrupts(interrupts := Interrupts()), closing(self._pool):
            try:
                self._report()
                while len(self.tally) < self._total:
                    while self._pool.has_room() and (scenario := self._next()):
                        self._pool.submit(scenario)
                    with interrupts.allowed():
                        finished = self._pool.collect()
                    for scenario, outcome in finished:
                        self._take(scenario, outcome)
            except KeyboardInterrupt:
                return "interrupt"
            except PoolLost as error:
                if not self.tally:
                    raise InputError(str(error)) from None
                log.warning(error)
                return "lost workers"
        return None

    def _next(self) -> Scenario | None:
        return self._added.popleft() if self._added else next(self._planned, None)

    def _take(self, scenario: Scenario, outcome: Outcome | None) -> None:
        if outcome is None and scenario not in self._retried:  # the worker may have died of something else
            log.warning(f"A worker was lost, so {scenario.name} starts again.")
            self._retried.add(scenario)
            self._added.append(scenario)
            return
        outcome = outcome or Outcome(empty_row(scenario, "failed", DIED))
        if outcome.mistake:
            raise outcome.mistake
        self.tally.add(scenario, outcome)
        if scenario == BASE and self._design.outages:
            if not outcome.sections:
                log.warning("The base case has no plan that uses a section, so there is none to close.")
            self._added += self._design.closures(outcome.sections)
            self._total += len(outcome.sections)
        self._report()

    def _report(self) -> None:
        if self._callback:
            self._callback(len(self.tally), self._total)
