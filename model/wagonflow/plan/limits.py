"""The traction and fleet tables, and the bottlenecks among them."""

from dataclasses import dataclass
from typing import Any

from wagonflow.changes import Key
from wagonflow.lp.program import TOLERANCE
from wagonflow.methods.answer import Answer
from wagonflow.methods.prices import Price
from wagonflow.methods.statement import Statement
from wagonflow.plan.plan import Rows


@dataclass(frozen=True)
class Limit:
    """A traction or fleet row. `used` and `limit` are the workbook's, whatever an extension made of the row.

    `room` is what the row that was solved has left, and is infinite if it was dropped.
    """

    name: str
    used: float
    limit: float | None
    room: float
    binding: bool
    dual: float | None
    price: Price | None

    @property
    def worth(self) -> float:
        """Its shadow price or, where that is 0 because another limit binds with it, its dual."""
        return (self.price and self.price.gain) or self.dual or 0.0


def read_limits(statement: Statement, answer: Answer) -> dict[Key, Limit]:
    """Every traction and fleet row of the formulation."""
    assert answer.x is not None
    problem, base, solved = statement.problem, statement.base.program, statement.linear.program
    used, activity = (base.matrix @ answer.x[: len(base.cost)]).tolist(), solved.matrix @ answer.x
    rooms = (solved.row_upper - activity).tolist()
    named: dict[Key, tuple[str, float | None]] = {
        ("traction", a.id): (f"{a.section} {a.from_station} > {a.to_station}", a.capacity_t)
        for a in problem.arcs.values()
    }
    named |= {("fleet", k): (k, wagon.fleet) for k, wagon in problem.wagons.items()}
    limits = {}
    for key, (name, limit) in named.items():
        row, amount = statement.rows.get(key), used[statement.base_rows[key]]
        room = float("inf") if row is None else rooms[row]
        dual = None if row is None or answer.duals is None or answer.integer else abs(float(answer.duals[row]))
        binding = room <= 10 * TOLERANCE * max(1.0, amount)
        limits[key] = Limit(name, amount, limit, room, binding, dual, answer.prices.get(key))
    return limits


def limit_tables(statement: Statement, limits: dict[Key, Limit]) -> dict[str, Rows]:
    """The tables `traction`, `fleet` and `bottlenecks`."""

    def figures(key: Key, used: str, limit: str) -> dict[str, Any]:
        row = limits[key]
        price = row.price.gain if row.price else None
        return {used: row.used, limit: row.limit, "binding": row.binding, "shadow_price": price}

    traction = [
        {"section": a.section, "from": a.from_station, "to": a.to_station}
        | figures(("traction", a.id), "gross_t", "capacity_t")
        for a in statement.problem.arcs.values()
    ]
    fleet = [{"wagon_type": k} | figures(("fleet", k), "used", "fleet") for k in statement.problem.wagons]
    bottlenecks = [_bottleneck(key[0], limit) for key, limit in limits.items() if limit.binding]
    bottlenecks.sort(key=lambda row: (-(row["shadow_price"] or 0), -(row["dual"] or 0)))
    return {"traction": traction, "fleet": fleet, "bottlenecks": bottlenecks}


def _bottleneck(kind: str, limit: Limit) -> dict[str, Any]:
    price, notes = limit.price, []
    if price and (price.penalty_share or 0) > 0.5:
        notes.append("mostly the penalty")
    if price and not price.exact:
        notes.append("at most this")
    elif price and not price.gain and (limit.dual or 0) > TOLERANCE:
        notes.append("one more gains nothing alone, but one less would cost")
    return {
        "kind": kind,
        "name": limit.name,
        "used": limit.used,
        "limit": limit.limit,
        "shadow_price": price and price.gain,
        "exact": price and price.exact,
        "dual": limit.dual,
        "penalty_share": price and price.penalty_share,
        "note": "; ".join(notes) or None,
    }
