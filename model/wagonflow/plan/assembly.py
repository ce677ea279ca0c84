"""From a method's answer to a plan."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
from numpy import ndarray

from wagonflow.changes import label
from wagonflow.methods.answer import Answer
from wagonflow.methods.statement import Statement
from wagonflow.plan.conflict import describe_conflict
from wagonflow.plan.limits import limit_tables, read_limits
from wagonflow.plan.plan import Plan, Rows
from wagonflow.plan.reasons import Explainer
from wagonflow.plan.routes import route_rows
from wagonflow.plan.tables import COSTS


def fill_plan(plan: Plan, statement: Statement, answer: Answer) -> Plan:
    """`plan`, with the answer's status, figures and tables."""
    sense, x = statement.linear.sense, answer.x
    plan = replace(plan, status=answer.status, lp_bound=_signed(sense, answer.lp_bound))
    if answer.status == "infeasible":
        if answer.duals is None or answer.lp_status not in (None, "infeasible"):
            return replace(plan, conflict=("the rules can be kept with fractions of wagons, but not in whole numbers",))
        return replace(plan, conflict=describe_conflict(statement, answer.duals))
    if x is None:
        return plan

    totals = {name: float((vector * x[: len(vector)]).sum()) for name, vector in statement.totals.items()}
    changes, objective = statement.changes, statement.linear.program.value(x)
    rows = _tables(statement, answer, x)
    return replace(
        plan,
        objective=_signed(sense, objective),
        bound=None if answer.bound is None else _signed(sense, min(answer.bound, objective)),
        tonnes_carried=float(sum(row["tonnes"] for row in rows["demands"])),
        tonnes_unmet=float(sum(row["unmet"] for row in rows["demands"])),
        costs={name: totals[name] for name in COSTS},
        revenue=totals["revenue"] if statement.problem.settings.objective == "profit" else None,
        extension_cost=float(changes.constant + sum(c * x[statement.columns[v]] for v, c in changes.cost.items())),
        _rows=rows,
    )


def _tables(statement: Statement, answer: Answer, x: ndarray) -> dict[str, Rows]:
    problem, limits = statement.problem, read_limits(statement, answer)
    arcs = {a.id: {"section": a.section, "from": a.from_station, "to": a.to_station} for a in problem.arcs.values()}
    values = {statement.variables[j]: float(x[j]) for j in np.flatnonzero(x)}
    tonnes: Any = Counter()
    wagons: Any = Counter()
    for k, loads in problem.loads.items():
        for d in loads.values():
            wagons[d.id] += (carried := values.get(("carried", k, d.id), 0.0))
            tonnes[d.id] += carried * d.payload_t
    unmet = {key[1]: value for key, value in values.items() if key[0] == "unmet"}
    reasons = Explainer(statement, answer, limits).explain(unmet) if unmet else {}
    demands = [
        {"id": d.id, "product": d.product, "origin": d.origin, "destination": d.destination}
        | {"tonnes_per_day": d.tonnes_per_day, "tonnes": tonnes[d.id], "unmet": unmet.get(d.id, 0.0)}
        | {"wagons": wagons[d.id]}
        | dict(zip(("reason", "why"), reasons.get(d.id, (None, None)), strict=True))
        for d in problem.demands.values()
    ]
    return {
        "demands": demands,
        "routes": route_rows(problem, answer.loaded),
        "loaded": [{"demand": d, "wagon_type": k, **arcs[a], "wagons": count} for k, d, a, count in answer.loaded],
        "empty": [{"wagon_type": v[1], **arcs[v[2]], "wagons": n} for v, n in values.items() if v[0] == "empty"],
        **limit_tables(statement, limits),
        "variables": [{"name": v[1], "value": values.get(v, 0.0)} for v in statement.changes.bounds if v[0] == "added"],
        "constraints": _added_rows(statement, answer, x),
    }


def _added_rows(statement: Statement, answer: Answer, x: ndarray) -> Rows:
    activity = statement.linear.program.matrix @ x
    duals = answer.duals if answer.status == "optimal" and not answer.integer else None
    return [
        {
            "name": label(row.key),
            "value": float(activity[i]),
            "lower": float(row.lower) if np.isfinite(row.lower) else None,
            "upper": float(row.upper) if np.isfinite(row.upper) else None,
            "dual": None if duals is None else _signed(statement.linear.sense, duals[i]),
        }
        for row, i in zip(statement.changes.added, statement.added_rows, strict=True)
    ]


def _signed(sense: int, value: float | None) -> float | None:
    return None if value is None else sense * float(value) + 0.0
