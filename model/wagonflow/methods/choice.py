"""Which method runs, and whether its model fits the machine."""

import logging
from contextlib import suppress
from pathlib import Path

import psutil

from wagonflow.clock import Clock
from wagonflow.errors import InputError
from wagonflow.methods.stand_ins import NeedsArcs
from wagonflow.methods.statement import Statement
from wagonflow.options import Options
from wagonflow.problem import Problem

log = logging.getLogger("wagonflow")

AUTO_VARIABLES = 100_000
"""`auto` decomposes by wagon type while the arc model has at most this many variables."""

SLOW_VARIABLES = 500_000
"""Beyond this, the arc model takes minutes or more."""

BYTES_A_VARIABLE = 4_000
"""Roughly the peak memory of a run on the arc model, in Pyomo and HiGHS together."""


def arc_variables(problem: Problem) -> int:
    """How many variables the arc model has."""
    loads = sum(map(len, problem.loads.values()))
    return (loads + len(problem.wagons)) * len(problem.arcs) + loads + len(problem.demands)


def first_choice(problem: Problem, method: str) -> str:
    """The method asked for or, for `auto`, the one that suits the problem's size."""
    if method != "auto":
        return method
    return "decomposition" if arc_variables(problem) <= AUTO_VARIABLES else "paths"


def state(problem: Problem, options: Options, clock: Clock) -> tuple[str, Statement]:
    """The method that will run, and its model."""
    method, size = first_choice(problem, options.method), arc_variables(problem)
    remedy = "Use the method paths, which never builds it."
    if options.method == "auto":
        side = "above" if method == "paths" else "at most"
        log.info(f"auto chose {method}: the arc model has {size:,} variables, {side} {AUTO_VARIABLES:,}.")
    if method == "paths":
        try:
            return method, Statement(problem, options.extensions, False, clock)
        except NeedsArcs:
            if options.method != "auto":
                raise
        log.info("An extension needs loaded[d, a], so auto chose decomposition instead.")
        method = "decomposition"
        remedy = "An extension needs its loaded[d, a]. Write the rule without it, so that paths can run."
    require_room(problem, remedy)
    if size > SLOW_VARIABLES:
        log.warning(f"The arc model has {size:,} variables, and may take very long. {remedy}")
    return method, Statement(problem, options.extensions, True, clock)


def require_room(problem: Problem, remedy: str) -> None:
    """Refuse to build an arc model that would not fit in memory."""
    size = arc_variables(problem)
    if size > AUTO_VARIABLES and size * BYTES_A_VARIABLE > (free := _free_bytes()):
        raise InputError(
            f"The arc model has {size:,} variables. It needs about {size * BYTES_A_VARIABLE / 1e9:,.1f} GB "
            f"of memory, and {free / 1e9:,.1f} GB is free. {remedy}"
        )


def _free_bytes() -> int:
    """What the machine has free, within any limit on this container or process."""
    limits = [psutil.virtual_memory().available]
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            limits.append(int(Path("/sys/fs/cgroup", name).read_text()))
    with suppress(AttributeError):  # not every system has such limits
        limits.append(psutil.Process().rlimit(psutil.RLIMIT_AS)[0])
    return min(limit for limit in limits if limit > 0)
