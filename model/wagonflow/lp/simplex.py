"""An LP solver whose every answer is certified, and that tries harder when one is not."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy import ndarray
from scipy import sparse

from wagonflow.clock import Clock
from wagonflow.errors import SolverError
from wagonflow.lp.certificate import verify
from wagonflow.lp.program import LinearProgram, Solution, Solver
from wagonflow.lp.scaling import Scaling
from wagonflow.lp.tolerances import EPSILON, LEEWAY, NOISE


@dataclass(frozen=True)
class Attempt:
    """How to run a backend. One that has no such settings ignores them."""

    tight: bool = False
    presolve: bool = True
    algorithm: str = "choose"


RESCALED = (
    (0.0, 0.0, Attempt(True, False, "dual")),
    (0.5, 0.5, Attempt(True, False, "primal")),
    (0.0, 0.7, Attempt(True, True, "dual")),
    (0.7, 0.0, Attempt(True, False, "dual")),
    (0.0, 0.0, Attempt(False, False, "primal")),
    (0.8, 0.8, Attempt(False, False, "dual")),
    (0.3, 0.3, Attempt(False, True, "ipm")),
)
"""The cold solves that follow a failed warm one: the arguments of `Scaling.of`, and the backend's settings."""


class Backend(ABC):
    """A simplex code, taken at its word. It is sent only what changed since its last program."""

    @abstractmethod
    def optimise(self, program: LinearProgram, clock: Clock, attempt: Attempt) -> Solution | None:
        """What it takes for an optimum, or None for any other ending. Raises `Stopped` when the clock runs out."""

    def forget_basis(self) -> None:  # noqa: B027
        """Start the next solve cold, if it keeps a basis."""

    def basis_step(self, row: int) -> ndarray | None:
        """B⁻¹e_row for the last basis, by variable, if it keeps one."""
        return None


class Simplex(Solver):
    """Solves a program as it is typed; if the certificate fails, more tightly; and then in units of its own.

    `backend` makes a fresh backend. `first`, if given, is the one that gets the program as it is typed.
    """

    def __init__(self, backend: Callable[[], Backend], first: Backend | None = None) -> None:
        self._new_backend, self._first = backend, first
        self._last: tuple[LinearProgram, ndarray] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {"_new_backend": self._new_backend, "_first": None, "_last": None}

    @cached_property
    def _warm(self) -> "_Claims":
        return _Claims(self._new_backend, self._first)

    def solve(self, program: LinearProgram, clock: Clock) -> Solution:
        clock.check()
        self._last = None
        if program.is_crossed:
            return Solution("infeasible", duals=np.zeros(len(program.row_lower)))
        if claim := _by_inspection(program):
            return verify(program, claim) or claim
        fallback = None
        for tries, claim in enumerate(self._claims(program, clock)):
            if proved := _verified(program, claim, LEEWAY if tries else 1.0):
                self._last = (program, proved.x) if proved.status == "optimal" and self._is_warm else None
                return proved
            if claim.status == "optimal":
                fallback = fallback or verify(program, replace(claim, status="feasible"), LEEWAY)
        if fallback:
            return fallback
        raise SolverError(
            "The solver gave no answer that could be certified, in any scaling. Numbers in one row or in the "
            "objective that are more than 1e15 apart are the usual cause: bring them closer, or try another solver."
        )

    def forget_basis(self) -> None:
        """Make the next solve a cold one."""
        self._warm.backend.forget_basis()

    def _claims(self, program: LinearProgram, clock: Clock) -> Iterator[Solution]:
        self._is_warm = True
        for attempt in (Attempt(), Attempt(tight=True)):
            yield self._warm.claim(program, clock, attempt)
        self._is_warm = False
        for limits, costs, attempt in RESCALED:
            units = Scaling.of(program, limits, costs)
            yield units.undone(_Claims(self._new_backend).claim(units.applied(program), clock, attempt))

    def response(self, row: int) -> ndarray | None:
        """The basis's step, or None if any step along it would break a bound or another row."""
        if self._last is None or (step := self._warm.backend.basis_step(row)) is None:
            return None
        program, x = self._last
        step = _without_noise(step)
        drift, rounding = program.matrix @ step, LEEWAY * NOISE * (abs(program.matrix) @ abs(step))
        drift[row] -= 1.0
        drift[abs(drift) <= rounding] = 0.0
        columns = x, step, program.lower, program.upper
        rows = program.matrix @ x, drift, program.row_lower, program.row_upper
        return step if _has_room(*columns) and _has_room(*rows) else None


class _Claims:
    """A status with a certificate to test. Solvers word their failures in many ways, so the cause is solved for."""

    def __init__(self, new_backend: Callable[[], Backend], backend: Backend | None = None) -> None:
        self._new_backend, self.backend = new_backend, backend or new_backend()
        self._phase_1: dict[int, Backend] = {}

    def claim(self, program: LinearProgram, clock: Clock, attempt: Attempt) -> Solution:
        if optimum := self.backend.optimise(program, clock, attempt):
            return optimum
        rows = len(program.row_lower)
        self._phase_1 = {rows: self._phase_1.get(rows) or self._new_backend()}  # warm while only columns are added
        nearest = self._phase_1[rows].optimise(program.elastic(), clock, attempt) if rows else None
        x = nearest.x[2 * rows :] if nearest else program.resting
        if nearest and not verify(program, Solution("feasible", x)):
            return Solution("infeasible", duals=nearest.duals)
        return Solution("unbounded", x, ray=self._ray(program, clock, attempt))

    def _ray(self, program: LinearProgram, clock: Clock, attempt: Attempt) -> ndarray:
        """min c·r over the recession cone, cut off at c·r >= -1. Its vertices on the cut are extreme rays."""
        cost = program.cost / (abs(program.cost).max() or 1.0)
        cone = replace(program.recession_cone(), cost=cost, cost_terms=None)
        cut = cone.with_rows(np.array([-1.0]), sparse.csc_array(cost[None]), np.array([np.inf]))
        steepest = self._new_backend().optimise(cut, clock, attempt)
        return steepest.x.clip(cone.lower, cone.upper) if steepest else np.zeros(len(cost))


def _by_inspection(program: LinearProgram) -> Solution | None:
    """The answer where an empty row cannot hold, or where no row limits any variable. Some solvers refuse both."""
    entries = abs(program.matrix).sum(axis=1)
    farkas = (entries == 0) * (1.0 * (program.row_lower > 0) - (program.row_upper < 0))
    if farkas.any():
        return Solution("infeasible", duals=farkas)
    if entries[np.isfinite(program.row_lower) | np.isfinite(program.row_upper)].any():
        return None
    best = np.select([program.cost > 0, program.cost < 0], [program.lower, program.upper], program.resting)
    x = np.where(np.isfinite(best), best, program.resting)
    for j in np.flatnonzero(np.isinf(best) & (abs(program.cost) > LEEWAY * NOISE * program.cost_size))[:1]:
        return Solution("unbounded", x, ray=np.sign(best[j]) * (np.arange(len(x)) == j))
    return Solution("optimal", x, farkas, program.value(x), program.value(x))


def _verified(program: LinearProgram, claim: Solution, leeway: float) -> Solution | None:
    """Guessing which values are true zeros often spares the slower test. The guess is tested like any claim."""
    for share in (EPSILON, NOISE) if claim.status == "optimal" else (NOISE,):
        x, duals, ray = (_without_noise(values, share) for values in (claim.x, claim.duals, claim.ray))
        if proved := verify(program, replace(claim, x=x, duals=duals, ray=ray), noise=False):
            return proved
    return verify(program, claim, leeway)


def _without_noise(values: ndarray, share: float = NOISE) -> ndarray:
    return np.where(abs(values) > share * abs(values).max(initial=0), values, 0.0)


def _has_room(at: ndarray, step: ndarray, lower: ndarray, upper: ndarray) -> bool:
    near = LEEWAY * NOISE * np.maximum(abs(at), np.median(abs(at[at != 0])) if at.any() else 0.0)
    return not (((step < 0) & (at <= lower + near)) | ((step > 0) & (at >= upper - near))).any()
