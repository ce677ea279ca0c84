"""A pool, on functions that have nothing to do with railways."""

import os
import signal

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
