"""The traction and fleet tables, and the bottlenecks among them and among the extensions' rows."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from wagonflow.evidence import Key
from wagonflow.methods.method import MethodResult
from wagonflow.methods.prices import Price
from wagonflow.plan.tables import Rows
from wagonflow.problem import Problem

FULL = 1e-6
"""A limit binds if the room left is at most this share of what is used."""


@dataclass(frozen=True)
class Limit:
    """A row as it was solved. `limit` is None where there is none, or an extension dropped the row."""

    kind: str
    name: str
    used: float
    limit: float | None
    binding: bool = False
    dual: float | None = None
    price: Price | None = None

    @property
    def worth(self) -> float:
        """Its shadow price or, where that is 0 because another limit binds with it, its dual."""
        return (self.price and self.price.gain) or self.dual or 0.0


def read_limits(result: MethodResult) -> dict[Key, Limit]:
    """Every traction and fleet row of the formulation, and the limits that extensions added."""
    model, x = result.model, result.solution.x
    problem, base, solved = model.problem, model.base.program, model.program
    used, activity = (base.matrix @ x[: len(base.cost)]).tolist(), solved.matrix @ x
    above, below = solved.row_upper - activity, activity - solved.row_lower
    is_full = (np.minimum(above, below) <= FULL * (abs(solved.matrix) @ abs(x))).tolist()
    has_duals = result.relaxed is None and result.solution.duals.size

    def figures(key: Key, row: int) -> tuple[bool, float | None, Price | None]:
        return is_full[row], abs(float(result.solution.duals[row])) if has_duals else None, result.prices.get(key)

    named: dict[Key, tuple[str, float | None]] = {
        ("traction", a.id): (f"{a.section} {a.from_station} > {a.to_station}", a.capacity_t)
        for a in problem.arcs.values()
    }
    named |= {("fleet", k): (k, wagon.fleet) for k, wagon in problem.wagons.items()}
    limits, (old_rows, new_rows) = {}, (p.matrix.tocsr() if model.changes.dropped else p.matrix for p in (base, solved))
    for key, (name, limit) in named.items():
        row, amount = model.rows.get(key), used[model.base_rows[key]]
        if row is not None and key in model.changes.dropped:
            usage = old_rows[[model.base_rows[key]]]
            if key[0] == "fleet":  # an extension may also have changed how long a wagon is in use
                usage = sparse.csr_array(np.array(model.linear.vectors([model.model.in_use[key[1]]])))
                amount = float((usage @ x)[0])
            limit = _rewritten_limit(usage, new_rows[[row]], amount, above[row], below[row])
        limits[key] = (
            Limit(key[0], name, amount, None) if row is None else Limit(key[0], name, amount, limit, *figures(key, row))
        )
    for key, row in model.limits.items():
        if key[0] == "added":
            limit = solved.row_upper[row] if above[row] <= below[row] else solved.row_lower[row]
            limits[key] = Limit("constraint", key[1], float(activity[row]), _finite(limit), *figures(key, row))
    return limits | (dict(_priced_bounds(result)) if result.is_priced else {})


def _priced_bounds(result: MethodResult) -> Iterator[tuple[Key, Limit]]:
    """A cap may be written as the upper bound of an added variable. Its dual is that variable's reduced cost."""
    model, program, x = result.model, result.model.program, result.solution.x
    columns = np.flatnonzero(model.in_families("added") & (x == program.upper) & (program.lower < program.upper))
    entries, duals = program.matrix[:, columns], result.solution.duals[: len(program.row_lower)]
    gains, rounding = entries.T @ duals - program.cost[columns], FULL * (abs(entries).T @ abs(duals))
    for j, gain in zip(columns[gains > rounding], gains[gains > rounding].tolist(), strict=True):
        key, cap = model.variables[j], float(x[j])
        yield key, Limit("constraint", f"bound on {key[1]}", cap, cap, True, gain, Price(gain, exact=False))


def _rewritten_limit(usage: Any, row: Any, used: float, above: float, below: float) -> float | None:
    """What is used, and the room that the new row leaves, in the units of `usage`."""
    old, new = (dict(zip(terms.indices.tolist(), terms.data.tolist(), strict=True)) for terms in (usage, row))
    factor = next((new[j] / old[j] for j in old if j in new), 1.0)
    return _finite(float(f"{used + (above if factor > 0 else below) / abs(factor):.14g}"))


def _finite(limit: float) -> float | None:
    return float(limit) if math.isfinite(limit) else None


def limit_tables(problem: Problem, limits: dict[Key, Limit]) -> dict[str, Rows]:
    """The tables `traction`, `fleet` and `bottlenecks`."""

    def figures(key: Key, used: str, limit: str) -> dict[str, Any]:
        row = limits[key]
        price = row.price.gain if row.price else None
        return {used: row.used, limit: row.limit, "binding": row.binding, "shadow_price": price}

    traction = [
        {"section": a.section, "from": a.from_station, "to": a.to_station}
        | figures(("traction", a.id), "gross_t", "capacity_t")
        for a in problem.arcs.values()
    ]
    fleet = [{"wagon_type": k} | figures(("fleet", k), "used", "fleet") for k in problem.wagons]
    bottlenecks = [_bottleneck(limit) for limit in limits.values() if limit.binding]
    bottlenecks.sort(key=lambda row: (-(row["shadow_price"] or 0), -(row["dual"] or 0)))
    return {"traction": traction, "fleet": fleet, "bottlenecks": bottlenecks}


def _bottleneck(limit: Limit) -> dict[str, Any]:
    price, notes = limit.price, []
    if price and (price.penalty_share or 0) > 0.5:
        notes.append("mostly the penalty")
    if price and not price.exact:
        notes.append("at most this")
    elif price and not price.gain and limit.dual:
        notes.append("one more gains nothing alone, but one less would cost")
    return {
        "kind": limit.kind,
        "name": limit.name,
        "used": limit.used,
        "limit": limit.limit,
        "shadow_price": price and price.gain,
        "exact": price and price.exact,
        "dual": limit.dual,
        "penalty_share": price and price.penalty_share,
        "note": "; ".join(notes) or None,
    }
