"""A pool, on functions that have nothing to do with railways."""

import errno
import multiprocessing
import os
import signal
import subprocess
import sys
from multiprocessing.connection import wait

import pytest

from wagonflow.workers import WorkerDied, open_pool


def counting(workers):
    """Squares a number, and tells how many it has seen in its process."""
    calls = []

    def square(task):
        calls.append(task)
        if task == "die":
            os._exit(1)
        return task**2, os.getpid(), len(calls)

    return open_pool(square, workers, tasks=4, seconds=0)


@pytest.mark.parametrize("workers", [1, 2])
def test_one_pool_serves_many_rounds_and_workers_keep_their_state(workers):
    seen = {}
    with counting(workers) as pool:
        for first in range(3):
            results = pool.map(range(first, first + 4))
            assert [square for square, *_ in results] == [n**2 for n in range(first, first + 4)]
            for _, pid, calls in results:
                seen[pid] = max(calls, seen.get(pid, 0))
        with pytest.raises(TypeError, match="unsupported operand"):
            pool.map(["text", 1, 2])
        assert [square for square, *_ in pool.map([5, 6])] == [25, 36]
        assert pool.map([]) == []
    assert (len(seen), sum(seen.values()), pool.stopped_by) == (workers, 12, None)


def test_a_task_that_kills_two_workers_is_given_up():
    with pytest.raises(WorkerDied), counting(2) as pool:
        pool.map(["die"])


def test_ctrl_c_waits_for_the_result_in_hand_and_then_ends_the_block():
    kept = []
    with open_pool(abs, 1, tasks=3, seconds=0) as pool:
        for _, result in pool.results([-1, -2, -3]):
            signal.raise_signal(signal.SIGINT)
            kept.append(result)
    with open_pool(abs, 1, tasks=1, seconds=0) as between_rounds:
        kept += between_rounds.map([-4])
        signal.raise_signal(signal.SIGINT)
        kept.append("not reached")
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert (kept, pool.stopped_by, between_rounds.stopped_by) == ([1, 4], "interrupt", "interrupt")


@pytest.mark.parametrize("windows", [False, True])
def test_ctrl_c_while_a_worker_starts_is_not_lost(monkeypatch, windows):
    """Windows has no signal mask, and there the worker dies of the same Ctrl-C."""
    start = multiprocessing.process.BaseProcess.start

    def interrupted(process):
        signal.raise_signal(signal.SIGINT)
        if windows:
            raise BrokenPipeError(errno.EPIPE, "The pipe has been ended")
        start(process)
        os.kill(process.pid, signal.SIGINT)
        assert not wait([process.sentinel], 0.5)

    monkeypatch.setattr("wagonflow.workers.processes.may_fork", lambda: False)
    monkeypatch.setattr("multiprocessing.process.BaseProcess.start", interrupted)
    if windows:
        monkeypatch.delattr(signal, "pthread_sigmask")
    results = None
    with open_pool(abs, 2, tasks=1, seconds=0) as pool:
        results = pool.map([-1])
    assert (results, pool.stopped_by) == (None, "interrupt")


ORPHAN = """
import os, time
from wagonflow.workers import open_pool

os.getppid = lambda parent=os.getpid(): parent  # as on Windows

def task(_):
    print("working", flush=True)
    time.sleep(60)

with open_pool(task, 2, tasks=1, seconds=0) as pool:
    pool.map([0])
"""


def test_a_worker_ends_with_its_parent_though_it_is_given_no_new_one():
    with subprocess.Popen([sys.executable, "-c", ORPHAN], stdout=subprocess.PIPE) as parent:
        assert parent.stdout.readline() == b"working\n"
        parent.kill()
        assert parent.communicate(timeout=30)[0] == b""  # the worker holds the pipe open for as long as it lives
