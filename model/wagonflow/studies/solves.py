"""The many solves of a study: their options, their penalty, their workers and their log."""

import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

from wagonflow.errors import InputError
from wagonflow.methods.choice import BYTES_A_VARIABLE, arc_variables, first_choice
from wagonflow.options import Options
from wagonflow.problem import Problem, with_overrides
from wagonflow.text import number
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


def pin_penalty(problem: Problem) -> Problem:
    """The problem with its derived penalty set: the largest that it or a scenario of its sheet derives.

    A derived penalty is at least twice the cost of any round trip. A swing is below 100%, so it never
    outgrows the penalty, and neither does an outage.
    """
    if not _derives(problem):
        return problem
    penalties = {"base": problem.unmet_penalty_per_t}
    for name, overrides in problem.scenarios.items():
        with suppress(InputError):  # it will be a failed row
            if _derives(changed := with_overrides(problem, overrides)):
                penalties[f"the scenario {name}"] = changed.unmet_penalty_per_t
    needs = max(penalties, key=penalties.__getitem__)
    note = (
        f"unmet_penalty_per_t is not set, so every scenario uses {number(penalties[needs])}: "
        f"more than any round trip costs a tonne in {needs}."
    )
    if needs != "base":
        log.warning(note)
    return replace(
        problem,
        settings=replace(problem.settings, unmet_penalty_per_t=penalties[needs]),
        source=replace(problem.source, defaults=(*problem.source.defaults, note)),
    )


def _derives(problem: Problem) -> bool:
    settings = problem.settings
    is_used = any(demand.penalty_per_t is None for demand in problem.demands.values())
    return settings.objective == "cost" and settings.unmet_penalty_per_t is None and is_used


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
