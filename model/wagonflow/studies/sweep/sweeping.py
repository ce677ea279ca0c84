"""From a problem to a sweep."""

import logging
import sys
from collections.abc import Callable, Iterable

import psutil

from wagonflow.clock import Clock
from wagonflow.errors import InputError
from wagonflow.extensions import Given, load_extensions
from wagonflow.problem import Problem
from wagonflow.studies.sweep.design import DEFAULT_SWING, Design, whole_number
from wagonflow.studies.sweep.penalty import pin_penalty
from wagonflow.studies.sweep.result import Sweep

log = logging.getLogger("wagonflow")


def sweep(
    problem: Problem,
    *,
    swing: float | None = None,
    samples: int = 0,
    seed: int = 0,
    outages: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    callback: Callable[[int, int], object] | None = None,
    method: str = "auto",
    check: bool = True,
    whole_wagons: bool = False,
    extensions: Iterable[Given] = (),
    solver: str = "highs",
    time_limit: float | None = None,
    gap: float = 0.0,
) -> Sweep:
    """Solve the problem, the cases of its `scenarios` sheet and those asked for here, and compare them.

    A scenario that is infeasible or fails is a row like any other. After Ctrl-C, the finished rows are
    returned. The options from `method` on are those of `solve`, and hold for each scenario.

    Args:
        swing: add `worst` and `best`, with costs and times this many percent one way, and limits the other.
        samples: add this many cases, each value drawn on its own within the swing, or within 20%.
        seed: the same seed gives the same samples, wherever they run.
        outages: close in turn each section that the base plan uses.
        workers: how many scenarios run at once. 1 runs them in this process. By default, one on each core.
        scheduler: the address of a Dask scheduler, whose workers then run them.
        callback: called with the number of scenarios finished, and their total so far.
    """
    # A fork copies locks but not the threads that hold them. Those that the imports below start are
    # OpenBLAS's, which it stops for a fork; a process that had others, such as HiGHS's, is not forked.
    may_fork = sys.platform == "linux" and psutil.Process().num_threads() == 1

    if not isinstance(problem, Problem):
        raise InputError(f"sweep needs a Problem, and got a {type(problem).__name__}. Use read_workbook(path).")
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise InputError(f"The scheduler is {scheduler!r}. Give its address, such as tcp://HOST:8786.")
    workers = None if workers is None else whole_number(workers, "number of workers", 1)
    design = Design(swing=swing, samples=samples, seed=seed, outages=outages)
    if samples and swing is None:
        log.info(f"Default: no swing is given, so samples are drawn within {DEFAULT_SWING:g}%.")
    if design.count(problem) == 1 and not outages:
        log.warning("There is only the base case. Add a scenarios sheet, or ask for a swing, samples or outages.")

    from wagonflow.options import Options
    from wagonflow.studies.sweep.dispatch import Dispatch
    from wagonflow.studies.sweep.job import Job
    from wagonflow.studies.sweep.placement import open_pool

    options = Options(
        method=method,
        check=check,
        whole_wagons=whole_wagons,
        extensions=load_extensions(extensions),
        solver=solver,
        time_limit=time_limit,
        gap=gap,
    )
    clock, job = Clock(), Job(problem, pin_penalty(problem), design, options)
    dispatch = Dispatch(job, open_pool(job, workers, scheduler, may_fork), callback)
    stopped_by = dispatch.run()
    return Sweep(
        problem=job.pinned,
        options=design.record() | options.record(),
        stopped_by=stopped_by,
        seconds=clock.elapsed,
        _rows=dispatch.tally.tables(),
    )
