"""From a method's result to a plan."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from wagonflow.evidence import Key
from wagonflow.methods.built import BuiltModel
from wagonflow.methods.method import MethodResult
from wagonflow.plan.cargo import cargo_tables, cargo_tonnes
from wagonflow.plan.components import added_components
from wagonflow.plan.conflict import describe_conflict
from wagonflow.plan.limits import limit_tables, own_limits, read_limits
from wagonflow.plan.plan import Plan
from wagonflow.plan.reasons import Explainer
from wagonflow.plan.routes import route_rows
from wagonflow.plan.supply import supply_reasons
from wagonflow.plan.tables import COSTS, Rows


def assemble_plan(result: MethodResult, options: Mapping[str, Any]) -> Plan:
    """The result's status, figures and tables."""
    model, solution, relaxed, sense = result.model, result.solution, result.relaxed, result.model.linear.sense
    plan = Plan(
        problem=model.contraction.whole,
        status=solution.status,
        method=result.method,
        options=options,
        objective_name=_objective_name(model),
        sense=sense,
        engine=result.engine,
        variables_used=result.variables_used,
        lp_bound=_signed(sense, relaxed.bound) if relaxed else None,
        root_bound=_signed(sense, result.searched.root_bound) if result.searched else None,
        _history=result.history,
        _structure=result.structure,
        _solved_for=model.problem,
    )
    if solution.status == "infeasible" and relaxed:
        return replace(plan, conflict=("the rules can be kept with fractions, but not in whole numbers",))
    if solution.status == "infeasible":
        return replace(plan, conflict=describe_conflict(result))
    if not solution.found:
        return plan

    x, base = solution.x, model.base.program
    totals = {name: float((vector * x[: len(vector)]).sum()) for name, vector in model.base.totals.items()}
    objective, added_cost = model.program.value(x), model.program.cost - np.pad(base.cost, (0, len(x) - len(base.cost)))
    rows = _tables(result, options["whole_wagons"])
    sold, left = cargo_tonnes(model.problem, rows)
    return replace(
        plan,
        objective=_signed(sense, objective),
        bound=_signed(sense, min(solution.bound, objective)),
        tonnes_carried=float(sum(row["tonnes"] for row in rows["demands"]) + sold),
        tonnes_unmet=float(sum(row["unmet"] for row in rows["demands"]) + left),
        costs={name: totals[name] for name in COSTS if name in totals},
        revenue=totals["revenue"] if model.problem.settings.objective == "profit" else None,
        extension_cost=float(model.changes.constant + (added_cost * x).sum()),
        _rows=rows,
        _components=added_components(result, rows["constraints"]),
    )


def _objective_name(model: BuiltModel) -> str:
    if model.changes.replaces_objective:
        return "objective"
    return "profit" if model.problem.settings.objective == "profit" else "total cost"


def _tables(result: MethodResult, whole_wagons: bool) -> dict[str, Rows]:
    model, x = result.model, result.solution.x
    problem, limits = model.problem, read_limits(result)
    own = model.contraction
    arcs = {
        a: [{"section": m.section, "from": m.from_station, "to": m.to_station} for m in own.arcs(a)]
        for a in problem.arcs
    }
    empty = [(model.variables[j], float(x[j])) for j in np.flatnonzero(model.in_families("empty") & (x != 0))]
    values = {model.variables[j]: float(x[j]) for j in np.flatnonzero(x)}
    tonnes: Any = Counter()
    wagons: Any = Counter()
    for k, loads in problem.loads.items():
        for d in loads.values():
            wagons[d.id] += (carried := values.get(Key("carried", k, d.id), 0.0))
            tonnes[d.id] += carried * d.payload_t
    unmet = {d: left for d in problem.demands if (left := values.get(Key("unmet", d)))}
    untaken = {s: left for s in problem.supply if (left := values.get(Key("untaken", s)))}
    explainer = cache(lambda: Explainer(result, limits, whole_wagons))
    reasons = explainer().explain(unmet) if unmet else {}
    demands = [
        {"id": d.id, "product": d.product, "origin": d.origin, "destination": d.destination}
        | {"tonnes_per_day": d.tonnes_per_day, "tonnes": tonnes[d.id], "unmet": unmet.get(d.id, 0.0)}
        | {"wagons": wagons[d.id]}
        | dict(zip(("reason", "why"), reasons.get(d.id, (None, None)), strict=True))
        for d in problem.demands.values()
    ]
    return {
        "demands": demands,
        "routes": route_rows(own, result.loaded),
        "loaded": [
            {"demand": d, "wagon_type": k, **arc, "wagons": n} for k, d, a, n in result.loaded for arc in arcs[a]
        ],
        "empty": [{"wagon_type": v.wagon_type, **arc, "wagons": n} for v, n in empty for arc in arcs[v.arc]],
        **limit_tables(own.whole, own_limits(result, limits)),
        **cargo_tables(problem, values, limits, supply_reasons(explainer(), untaken) if untaken else {}),
        "variables": [{"name": model.variables[j].label, "value": float(x[j])} for j in np.flatnonzero(model.is_added)],
        "constraints": _added_rows(result),
    }


def _added_rows(result: MethodResult) -> Rows:
    model, activity = result.model, result.model.program.matrix @ result.solution.x
    return [
        {
            "name": row.key.label,
            "value": float(activity[i]),
            "lower": _signed(1, row.lower),
            "upper": _signed(1, row.upper),
            "dual": _signed(model.linear.sense, result.solution.duals[i]) if result.is_priced else None,
        }
        for row, i in zip(model.changes.added, model.added_rows.values(), strict=True)
    ]


def _signed(sense: int, value: float) -> float | None:
    return sense * float(value) + 0.0 if np.isfinite(value) else None
