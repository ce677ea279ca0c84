"""HiGHS's integer search, ended when the clock says so.

On a large program, HiGHS can spend half a minute between two looks at its time limit or at Ctrl-C. So
such a search runs in a process of its own, which reports as it goes and is killed when time is up.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import IO, Any

import numpy as np
from numpy import ndarray

from wagonflow.clock import Clock
from wagonflow.errors import SolverError
from wagonflow.lp.highs import HighsBackend, search_integers
from wagonflow.lp.program import LinearProgram, Solution
from wagonflow.lp.simplex import Simplex

OWN_PROCESS_COLUMNS = 3_000
"""A smaller search runs in this process."""

_NO_ANSWER = "The integer search's process died. Lack of memory is the usual cause: try the method paths."


def solve_integer(
    program: LinearProgram,
    integer: ndarray,
    clock: Clock,
    gap: float = 0.0,
    start: ndarray | None = None,
    progress: Callable[[float, float], object] = lambda objective, bound: None,
) -> tuple[Solution, float]:
    """The best solution found with the `integer` columns whole, and the bound that HiGHS proved.

    The status is `feasible`, `infeasible` or `stopped`. `progress` hears of the best objective and bound so far.
    """
    best, proved, program = Solution("stopped"), -np.inf, program.with_whole_bounds(integer)

    def report(x: ndarray | None, bound: float) -> None:
        nonlocal best, proved
        if x is not None and program.value(x) < best.objective:
            best = Solution("feasible", x, objective=program.value(x))
        proved = max(proved, bound)
        progress(best.objective, proved)

    if clock.remaining:
        search = search_integers if len(program.cost) < OWN_PROCESS_COLUMNS else _in_own_process
        search(program, integer, gap, start, clock, report)
    if best.status == "feasible":
        return _exactly_whole(program, integer, best), proved
    return Solution("infeasible" if proved == np.inf else "stopped"), proved


def _exactly_whole(program: LinearProgram, integer: ndarray, found: Solution) -> Solution:
    """HiGHS takes 2.999999 for 3, and lets rows miss by as much. Fix the integers, and solve for the rest."""
    lower, upper = (np.where(integer, found.x.round(), bound) for bound in (program.lower, program.upper))
    exact = Simplex(HighsBackend).solve(replace(program, lower=lower, upper=upper), Clock())
    return Solution("feasible", exact.x, objective=exact.objective) if exact.found else found


def _in_own_process(
    program: LinearProgram,
    integer: ndarray,
    gap: float,
    start: ndarray | None,
    clock: Clock,
    report: Callable[[ndarray | None, float], object],
) -> None:
    messages: queue.Queue[Any] = queue.Queue()

    def converse(requests: IO[bytes], answers: IO[bytes]) -> None:
        with suppress(EOFError, OSError, pickle.UnpicklingError), requests:
            pickle.dump((program, integer, gap, start, clock.remaining), requests)
            requests.flush()
            while True:
                messages.put(pickle.load(answers))
        messages.put(SolverError(_NO_ANSWER))

    command = [sys.executable, "-P", "-m", __name__]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True) as process:
        listener = threading.Thread(target=converse, args=(process.stdin, process.stdout))
        listener.start()
        try:
            while clock.remaining:
                try:
                    message = messages.get(timeout=0.1)
                except queue.Empty:
                    message = None, -np.inf
                if message is None:
                    return
                if isinstance(message, SolverError):
                    raise message
                report(*message)
        finally:
            process.kill()
            listener.join()


def _serve() -> None:
    """The search's own process. It sends (solution, bound) pairs, then None or an error; it dies with its parent."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    program, integer, gap, start, seconds = pickle.load(sys.stdin.buffer)
    threading.Thread(target=lambda: (os.read(0, 1), os._exit(1)), daemon=True).start()

    def send(message: object) -> None:
        pickle.dump(message, sys.stdout.buffer)
        sys.stdout.buffer.flush()

    try:
        search_integers(program, integer, gap, start, Clock(seconds), lambda *news: send(news))
        send(None)
    except SolverError as error:
        send(error)


if __name__ == "__main__":
    _serve()
