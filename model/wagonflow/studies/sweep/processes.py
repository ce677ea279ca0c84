"""A pool of processes on this machine.

The executors of `concurrent.futures` and loky break as a whole when one worker dies, and do not say which
task it held. So each worker here is a process with a pipe of its own. It is a fork where that is safe,
which saves importing Pyomo again. Otherwise loky starts it, and needs no `__main__` guard to do so.
"""

import gc
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from multiprocessing.connection import wait
from typing import Any

import psutil

from wagonflow.studies.sweep.design import Scenario
from wagonflow.studies.sweep.interrupts import handling_interrupts
from wagonflow.studies.sweep.job import Job, Outcome
from wagonflow.studies.sweep.pool import Finished, Pool, PoolLost


@dataclass(eq=False)
class _Worker:
    process: Any
    pipe: Any
    scenario: Scenario | None = None


class Processes(Pool):
    """Up to `size` workers, each started when a scenario needs it."""

    def __init__(self, job: Job, size: int, may_fork: bool) -> None:
        self._job, self._size, self._may_fork = job, size, may_fork
        self._workers: list[_Worker] = []

    def has_room(self) -> bool:
        return sum(worker.scenario is not None for worker in self._workers) < self._size

    def submit(self, scenario: Scenario) -> None:
        worker = next((worker for worker in self._workers if worker.scenario is None), None) or self._start()
        worker.scenario = scenario
        with suppress(OSError):  # `collect` will find it dead
            worker.pipe.send(scenario)

    def collect(self) -> Finished:
        busy = {worker: worker.scenario for worker in self._workers if worker.scenario}
        ready = wait([worker.pipe for worker in busy], timeout=1)
        return [
            (scenario, self._receive(worker))
            for worker, scenario in busy.items()
            if worker.pipe in ready or not worker.process.is_alive()  # its own children may keep the pipe open
        ]

    def close(self) -> None:
        for worker in self._workers.copy():
            self._end(worker)

    @cached_property
    def _run_packed(self) -> Callable[[Scenario], Outcome]:
        from wagonflow.studies.sweep.packing import pack, run_packed

        return partial(run_packed, pack(self._job))

    def _start(self) -> _Worker:
        context: Any
        if self._may_fork and threading.active_count() == 1:
            context, run = multiprocessing.get_context("fork"), self._job.run
        else:
            from loky.backend import get_context

            context, run = get_context("loky"), self._run_packed  # type: ignore[assignment]
        try:
            ours, theirs = context.Pipe()
            with theirs, handling_interrupts(signal.SIG_IGN):  # which the worker inherits
                process = context.Process(target=_serve, args=(run, theirs))
                process.start()
                self._workers.append(_Worker(process, ours))
        except OSError as error:
            raise PoolLost(f"Cannot start a worker: {error.strerror}. Ask for fewer workers.") from None
        return self._workers[-1]

    def _receive(self, worker: _Worker) -> Outcome | None:
        worker.scenario = None
        with suppress(EOFError, OSError):
            if worker.pipe.poll():
                return worker.pipe.recv()
        self._end(worker)
        return None

    def _end(self, worker: _Worker) -> None:
        if worker.process.is_alive():
            _kill(worker.process.pid)
        worker.process.join()
        worker.pipe.close()
        self._workers.remove(worker)


def _serve(run: Callable[[Scenario], Outcome], pipe: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's business
    threading.Thread(target=_end_with_parent, args=(os.getppid(),), daemon=True).start()
    gc.freeze()  # so that collections do not walk the imported modules
    with suppress(EOFError, OSError):
        while True:
            outcome = run(pipe.recv())
            sys.stdout.flush()
            pipe.send(outcome)


def _end_with_parent(parent: int) -> None:
    """A parent that is killed cannot end its workers."""
    while os.getppid() == parent:
        time.sleep(0.5)
    _kill(os.getpid())


def _kill(pid: int) -> None:
    """With any solver that the process has started."""
    with suppress(psutil.Error):
        process = psutil.Process(pid)
        for member in (*process.children(recursive=True), process):
            with suppress(psutil.Error):
                member.kill()
