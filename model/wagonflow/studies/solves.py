"""The many solves of a study: their options, their workers and their log."""

import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from wagonflow.errors import InputError
from wagonflow.methods.choice import BYTES_A_VARIABLE, arc_variables, first_choice
from wagonflow.options import Options
from wagonflow.problem import Problem
from wagonflow.workers import Pool, open_pool

log = logging.getLogger("wagonflow")

SOLVE_SECONDS, SECONDS_A_VARIABLE = 0.009, 3e-5
"""Roughly what any solve takes, and what each variable of the arc model adds."""


def study_options(study: str, problem: Problem, given: Mapping[str, Any]) -> Options:
    """The options of a study's solves, in which the engine `auto` is `arrays`. A `problem` that is none is refused."""
    if not isinstance(problem, Problem):
        raise InputError(f"{study} needs a Problem, and got a {type(problem).__name__}. Use read_workbook(path).")
    options = Options(**given)
    return replace(options, engine="arrays") if options.engine == "auto" else options


def open_solvers(
    run: Callable[[Any], Any],
    workers: int | None,
    scheduler: str | None,
    problem: Problem,
    options: Options,
    tasks: int,
) -> Pool:
    """A pool for tasks that each solve a variant of `problem`."""
    variables = arc_variables(problem)
    seconds = SOLVE_SECONDS + variables * SECONDS_A_VARIABLE
    memory = 0 if first_choice(problem, options.method) == "paths" else variables * BYTES_A_VARIABLE
    return open_pool(
        run, workers, scheduler, tasks=tasks, seconds=seconds, memory=memory, extensions=options.extensions
    )


@contextmanager
def quiet(warnings: bool = False) -> Iterator[None]:
    """Keep `solve` from saying the same thing for every variant."""

    def passes(record: logging.LogRecord) -> bool:
        return warnings and record.levelno >= logging.WARNING

    log.addFilter(passes)
    try:
        yield
    finally:
        log.removeFilter(passes)
