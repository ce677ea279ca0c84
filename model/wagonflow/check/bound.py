"""A bound on every plan's cost, from prices on the rows and shortest paths of the check's own.

By weak duality any prices give a valid bound, so the prices themselves need not be trusted.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import NegativeCycleError, dijkstra, johnson

from wagonflow.changes import Changes, Key, Row
from wagonflow.check.equations import Terms
from wagonflow.problem import Problem

LEVEL = 1e-6
"""With an extension, a variable that has no bound counts as level if its priced cost is this near to 0."""


def covers(changes: Changes) -> bool:
    """False if an extension treats one demand's arcs apart, which shortest paths by type cannot price."""
    keys = [*changes.dropped, *changes.bounds, *changes.cost, *(v for row in changes.added for v in row.terms)]
    return not any(key[0] in ("loaded", "routing") for key in keys)


def dual_bound(
    problem: Problem, changes: Changes, rows: Sequence[Row], costs: Iterable[Terms], prices: Mapping[Key, float]
) -> float:
    """The least of cost - Σ price · (row - its limit), over all routings within the variables' bounds."""
    priced: defaultdict[Key, float] = defaultdict(float)
    for terms in costs:
        for v, cost in terms.items():
            priced[v] += cost
    parts = []
    for row in rows:
        price = prices.get(row.key, 0.0)
        if price and math.isfinite(limit := row.lower if price > 0 else row.upper):
            parts.append(price * limit)
            for v, coefficient in row.terms.items():
                priced[v] -= price * coefficient

    limits = _ranges(problem, changes)
    try:
        lengths = _route_lengths(problem, priced)
    except NegativeCycleError:
        return -math.inf
    for v, length in lengths.items():
        if length < math.inf:
            priced[v] += length
        elif limits.get(v, (0.0, 0.0))[0] > 0:
            return math.inf
        else:
            limits[v] = 0.0, 0.0
    for v, cost in priced.items():
        if v[0] not in ("routed_t", "routed_km") and cost:
            lower, upper = limits.get(v) or limits.get(v[:2]) or (0.0, math.inf)
            best = lower if cost > 0 else upper
            parts.append(cost * best if math.isfinite(best) or abs(cost) > LEVEL else 0.0)
    return math.fsum(parts)


def _ranges(problem: Problem, changes: Changes) -> dict[Key, tuple[float, float]]:
    """Bounds within which some best plan lies. `("empty", k)` stands for all of a type's empties."""
    ranges: dict[Key, tuple[float, float]] = {}
    signed = any(lower < 0 for v, (lower, _) in changes.bounds.items() if v[0] != "added")
    for k, demands in problem.loads.items():
        for d in demands.values():
            if not signed and ("demand", d.id) not in changes.dropped:
                ranges["carried", k, d.id] = 0.0, d.tonnes_per_day / d.payload_t
                ranges["unmet", d.id] = 0.0, d.tonnes_per_day
        if not changes:  # empties gain nothing from a loop, so no arc needs more than are ever loaded
            ranges["empty", k] = 0.0, sum(d.tonnes_per_day / d.payload_t for d in demands.values())
    for v, (lower, upper) in changes.bounds.items():
        ranges[v] = lower, min(upper, ranges.get(v, (0.0, math.inf))[1])
    return ranges


def _route_lengths(problem: Problem, priced: Mapping[Key, float]) -> dict[Key, float]:
    """The priced length of the shortest route for each `carried` variable."""
    place = {code: i for i, code in enumerate(problem.stations)}
    arcs = list(problem.arcs.values())
    ends = np.array([(place[a.from_station], place[a.to_station]) for a in arcs], dtype=np.int32).reshape(-1, 2)
    links, link_of = np.unique(ends, axis=0, return_inverse=True)
    km = np.array([a.km for a in arcs])
    lengths: dict[Key, float] = {}
    for k, wagon in problem.wagons.items():
        per_tonne = np.array([priced.get(("routed_t", k, a.id), 0.0) for a in arcs])
        by_payload = defaultdict(list)
        for d in problem.loads[k].values():
            by_payload[d.payload_t].append(d)
        for payload_t, demands in by_payload.items():
            weights = np.full(len(links), np.inf)
            np.minimum.at(
                weights, link_of, priced.get(("routed_km", k), 0.0) * km + (payload_t + wagon.tare_t) * per_tonne
            )
            search = dijkstra
            if (weights < 0).any():  # a loop that the prices leave level must not round to a gain
                search, weights = johnson, weights + 1e-10 * max(1.0, abs(weights).max())
            graph = csr_array((weights, (links[:, 0], links[:, 1])), shape=(len(place), len(place)))
            origins = {code: i for i, code in enumerate(dict.fromkeys(d.origin for d in demands))}
            distance = search(graph, indices=[place[code] for code in origins])
            for d in demands:
                lengths["carried", k, d.id] = float(distance[origins[d.origin], place[d.destination]])
    return lengths
