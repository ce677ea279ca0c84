"""Which pool runs a sweep."""

import multiprocessing

import psutil

from wagonflow.methods.choice import BYTES_A_VARIABLE, arc_variables, first_choice
from wagonflow.studies.sweep.job import Job
from wagonflow.studies.sweep.pool import Pool, ThisProcess
from wagonflow.studies.sweep.processes import Processes

WORKER_BYTES = 200_000_000
"""A worker's memory, without the arc model."""

START_FORKED, START_NEW = 2_500, 40_000
"""The work, in variables over all scenarios, from which forks or new Pythons win back their start."""

FIXED_VARIABLES = 300
"""What any solve costs, in variables."""


def open_pool(job: Job, workers: int | None, scheduler: str | None, may_fork: bool) -> Pool:
    """The cluster if there is one, and otherwise the cores of this machine."""
    if scheduler is not None:
        from wagonflow.studies.sweep.cluster import Cluster

        return Cluster(job, scheduler, workers)
    size = workers or _worthwhile_workers(job, may_fork)
    return ThisProcess(job) if size == 1 else Processes(job, size, may_fork)


def _worthwhile_workers(job: Job, may_fork: bool) -> int:
    """One for each core that this process may use, as far as work and memory go."""
    problem, variables = job.problem, arc_variables(job.problem)
    scenarios = job.design.count(problem) + len(job.design.closures(problem.sections))
    is_small = scenarios * (variables + FIXED_VARIABLES) < (START_FORKED if may_fork else START_NEW)
    if may_fork and job.options.extensions:  # which may be slow or crash, and a fork costs little
        is_small = False
    if is_small or multiprocessing.current_process().daemon:  # a daemon has no children
        return 1

    from loky import cpu_count

    by_arcs = first_choice(problem, job.options.method) != "paths"
    fitting = psutil.virtual_memory().available // (WORKER_BYTES + by_arcs * variables * BYTES_A_VARIABLE)
    return max(1, min(cpu_count(), scenarios, fitting))
