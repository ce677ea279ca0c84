"""A problem with some of its cells changed."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from wagonflow.problem.columns import Unusable
from wagonflow.problem.faults import Fault, refusal
from wagonflow.problem.problem import Problem
from wagonflow.problem.records import Override
from wagonflow.problem.rows import Rows
from wagonflow.problem.tables import TABLES
from wagonflow.problem.targets import CHANGEABLE, Target, find_target


def with_overrides(problem: Problem, overrides: Iterable[Override]) -> Problem:
    """A new problem with the overrides applied in order, validated again.

    A factor on a blank limit leaves no limit. On a blank that takes its value from elsewhere (a penalty,
    or an alternative's cell) it multiplies the value that the blank stands for in `problem`.
    """
    tables = {
        name: Rows(TABLES[name], [problem.settings] if name == "settings" else getattr(problem, name))
        for name in CHANGEABLE
    }
    overrides = list(overrides)
    factors = TABLES["scenarios"].columns["factor"].accept([override.factor for override in overrides])
    targets = [
        Fault(factor.reason, "scenarios", index, "factor")
        if isinstance(factor, Unusable)
        else find_target(override, index, tables)
        for index, (override, factor) in enumerate(zip(overrides, factors, strict=True))
    ]
    if faults := [target for target in targets if isinstance(target, Fault)]:
        raise refusal("The scenario", faults, lambda fault: f"override {(fault.row or 0) + 1}, {fault.column}")

    changed = set()
    for override, factor, target in zip(overrides, factors, targets, strict=True):
        if isinstance(target, Target):
            _apply(problem, tables[target.sheet], target, factor, override.value)
            changed.add(target.sheet)
    changes: dict[str, Any] = {name: tables[name].records() for name in changed}
    if "settings" in changes:
        [changes["settings"]] = changes["settings"]
    return replace(problem, **changes)


def _apply(problem: Problem, rows: Rows, target: Target, factor: float | None, value: Any) -> None:
    name = target.column.name
    if factor is None:
        [value] = target.column.accept([value])
    for row in target.rows:
        if factor is not None:
            value = rows[name][row]
            if value is None:
                value = _inherited(problem, rows, row, name)
            if isinstance(value, float):
                value *= factor
        rows.put(row, name, value)


def _inherited(problem: Problem, rows: Rows, row: int, name: str) -> float | None:
    if rows.table.name == "alternatives":
        return getattr(problem.demands[rows.given[row].demand], name)
    return problem.unmet_penalty_per_t if name in ("penalty_per_t", "unmet_penalty_per_t") else None
