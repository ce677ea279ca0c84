"""One penalty for all the scenarios of a sweep, so that their objectives compare."""

import logging
from contextlib import suppress
from dataclasses import replace

from wagonflow.errors import InputError
from wagonflow.problem import Problem, with_overrides
from wagonflow.text import number

log = logging.getLogger("wagonflow")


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
