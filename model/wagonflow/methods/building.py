"""From a problem to its model: formulate it, run the extensions, and read it into arrays."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pyomo.core as pyo

from wagonflow.clock import Clock, Stopped
from wagonflow.errors import ModelError
from wagonflow.evidence import Key
from wagonflow.extensions import Extension, apply_extension, place_of
from wagonflow.formulation import Model, edits, thesis
from wagonflow.formulation.thesis import Routing
from wagonflow.lp.extract import LinearModel, extract
from wagonflow.memory import collector_paused
from wagonflow.methods.built import Baseline, BuiltModel
from wagonflow.methods.comparison import compare, keyed
from wagonflow.methods.size import require_room
from wagonflow.methods.stand_ins import SUMS, NeedsArcs, OnDemand, add_stand_ins, guarding_routing
from wagonflow.methods.stated import stated_baseline
from wagonflow.problem import Problem


def build(problem: Problem, extensions: Sequence[Extension], by_arcs: bool, clock: Clock) -> BuiltModel:
    """The arc model or, if not `by_arcs`, the one with stand-ins for its routing."""
    if by_arcs:
        require_room(problem)
    with collector_paused():
        if edits.edited_functions():
            model = _edited_model(problem, by_arcs, clock)
            base, own = stated_baseline(problem, model, by_arcs)
        else:
            model = thesis.formulate(problem, _routing(by_arcs, bool(extensions), clock))
            linear = extract(model, clock, model.component_data_objects(pyo.Var))
            base, own = _baseline(linear), linear.variables
            if not extensions:
                return BuiltModel(
                    problem=problem, by_arcs=by_arcs, base=base, linear=linear, variables=base.variables, rows=base.rows
                )
    for extension in extensions:
        with guarding_routing(partial(place_of, extension=extension)) as guard:
            for block in () if by_arcs else model.wagon.values():
                guard(block)
            apply_extension(extension, model, problem)
    with collector_paused():
        linear, variables, altered = _read_again(model, base, own, clock)
        return compare(problem, by_arcs, base, linear, variables, altered)


def _routing(by_arcs: bool, is_changed: bool, clock: Clock, guard: Callable[[Any], object] = id) -> Routing:
    def routing(block: Any, problem: Problem, k: str) -> None:
        clock.check()
        if by_arcs:
            thesis.add_routing(block, problem, k)
        else:
            add_stand_ins(block, problem, k, is_changed)
            guard(block)

    return routing


def _edited_model(problem: Problem, by_arcs: bool, clock: Clock) -> Model:
    """The formulation is now a researcher's own code, and is run with the care that an extension gets."""
    if not by_arcs and (names := edits.edited_routing()):
        raise NeedsArcs(
            f"The formulation is edited in {', '.join(names)}, and the method paths would not follow that, since it "
            "never builds the routing rows. Use the method decomposition, or move the rule to another function."
        )
    with guarding_routing(edits.place_of) as guard:
        try:
            if "build_model" in edits.edited_functions():
                return thesis.build_model(problem)
            return thesis.formulate(problem, _routing(by_arcs, True, clock, guard))
        except Stopped:
            raise
        except Exception as error:
            raise ModelError(f"{edits.place_of(error)}\n{type(error).__name__}: {error}") from error


def _baseline(linear: LinearModel) -> Baseline:
    model = linear.model
    totals = {**model.cost, "revenue": model.revenue}
    return Baseline(
        linear.program,
        [key for key, _ in keyed(model, pyo.Var)],
        {key: i for i, (key, _) in enumerate(keyed(model, pyo.Constraint))},
        dict(zip(totals, linear.vectors(totals.values()), strict=True)),
    )


def _read_again(model: Model, base: Baseline, own: list[Any], clock: Clock) -> tuple[LinearModel, list[Key], set[Key]]:
    """The changed model, with its `own` variables first; each column's key; and the stand-ins that were altered."""
    made = {id(v): (key, v) for key, v in keyed(model, pyo.Var, only=OnDemand)}
    altered = [(key, v) for key, v in made.values() if v.parent_component().is_altered(v)]
    ours = [*zip(base.variables, own, strict=True), *altered]
    is_barred = [*(base.program.upper == 0), *(v.parent_component().is_barred(v) for _, v in altered)]
    for (key, variable), barred in zip(ours, is_barred, strict=True):
        _settle(variable, key, barred)
    others = (v for v in model.component_data_objects(pyo.Var) if id(v) not in made)
    linear = extract(model, clock, [*(v for _, v in ours), *others])
    new = [made[id(v)][0] if id(v) in made else Key.added(v.name) for v in linear.variables[len(own) :]]
    return linear, [*base.variables, *new], {key for key, _ in altered}


def _settle(variable: Any, key: Key, is_barred: bool) -> None:
    """Put one of the formulation's variables in order, after the extensions."""
    if key.family in SUMS:  # the arc model has no such variable, so a loop over all of them did not mean it
        if variable.fixed or variable.bounds != (None, None) or not variable.is_continuous():
            variable.domain, variable.bounds, variable.fixed = pyo.Reals, (None, None), False
    elif variable.fixed:  # as bounds, so that it keeps its column
        if variable.value is None or not np.isfinite(variable.value):
            raise ModelError(f"{key.label} is fixed without a value. Give one, as in .fix(0).")
        variable.unfix()
        variable.bounds = variable.value, variable.value
    if is_barred and (variable.ub is None or variable.ub > 0):  # setub(50) must not lift a gauge or a ban
        variable.setub(0)
