"""The subproblems of route generation, which are shortest paths; and a good first set of routes."""

from dataclasses import dataclass

import numpy as np
from numpy import ndarray
from scipy import sparse

from wagonflow.clock import Clock
from wagonflow.lp import open_solver
from wagonflow.lp.program import LinearProgram
from wagonflow.lp.tolerances import EPSILON, OPTIMALITY
from wagonflow.methods.loads import Loads
from wagonflow.network import Network

ROUNDS = 7
FIRST_TOLL = 0.02
"""As a share of the mean length of an arc."""

STEEPNESS = 2.2
"""Each round multiplies a toll by exp(this · its arc's overload), with the overload at most 100%."""

CROWDED = 0.6
"""The share of its capacity from which an arc is likely to bind."""


@dataclass(frozen=True)
class Routes:
    """A column of `arcs` for each of `loads`."""

    loads: ndarray
    arcs: sparse.csc_array
    are_loops: bool = False


def cheapest_routes(
    loads: Loads, priced: ndarray, cutoff: ndarray, rough: bool, clock: Clock
) -> tuple[ndarray, list[Routes]]:
    """The least that a wagon of each load must pay, and routes that pay less than `cutoff`.

    For a gross tonne, arc a has the length  toll[a] + rate · km[a].  The least is inf for a load with no route, and
    -inf where a loop has a negative length. If `rough`, a route may be missed, but the least is still a lower bound.
    """
    network, rates, found = loads.network, loads.rates(priced), []
    least, cutoff = np.empty(len(loads)), cutoff / loads.gross_t
    for tolls, group in loads.by_tolls(priced, np.arange(len(loads))):
        clock.check()
        if (tolls >= 0).all() and (rates[group] >= 0).all():
            pairs = rates[group], loads.origin[group], loads.destination[group], cutoff[group]
            arcs, least[group] = network.cheapest(tolls, *pairs, exact=not rough)
            is_better = arcs.T @ tolls + rates[group] * (arcs.T @ network.km) < cutoff[group]
            is_better &= np.diff(arcs.indptr) > 0
            found.append(Routes(group[is_better], arcs[:, is_better]))
            continue
        for rate in np.unique(rates[group]):
            alike, lengths = group[rates[group] == rate], tolls + rate * network.km
            reweighted, loop = _johnson(network, lengths, clock)
            arcs = network.shortest(reweighted, loads.origin[alike], loads.destination[alike])
            least[alike] = np.where(np.diff(arcs.indptr), arcs.T @ lengths, np.inf)
            found.append(Routes(alike, arcs))
            if loop is not None:
                least[alike] = -np.inf
                copies = sparse.kron(np.ones((1, len(alike))), sparse.csc_array(loop[:, None]), format="csc")
                copies.eliminate_zeros()
                found.append(Routes(alike, copies, are_loops=True))
    return least * loads.gross_t, found


def _johnson(network: Network, lengths: ndarray, clock: Clock) -> tuple[ndarray, ndarray | None]:
    """Johnson's reweighting, so that Dijkstra applies; and loops of negative length, if there are any.

    The cheapest circulation's duals u are potentials:  length[a] - u[tail] + u[head] >= 0,  if no loop gains.
    """
    if (lengths >= 0).all():
        return lengths, None
    is_open, incidence, zero = np.isfinite(lengths), network.incidence(), np.zeros(network.size)
    cost = np.where(is_open, lengths, 0.0)
    circulation = LinearProgram(cost, np.zeros(len(cost)), 1.0 * is_open, incidence, zero, zero)
    best = open_solver("highs").solve(circulation, clock)
    is_negative = best.objective < -(OPTIMALITY * abs(cost) @ best.x + EPSILON * abs(cost).max())
    return (lengths - incidence.T @ best.duals).clip(min=0), best.x.round() if is_negative else None


def first_routes(loads: Loads, gross_t: ndarray, capacity_t: ndarray) -> tuple[list[sparse.csc_array], ndarray]:
    """A route for each load in each round, and which arcs stay crowded if `gross_t` all move.

    The first round gives the shortest routes. Later ones go round the arcs that the one before would overload.
    """
    network, groups = loads.network, list(loads.by_closures())
    least = FIRST_TOLL * max(1.0, network.km.sum() / max(1, len(network.km)))
    tolls, rounds, mean_use = np.zeros(len(network.km)), [], None
    for _ in range(ROUNDS):
        found = [
            (group, network.shortest(network.km + tolls + closures, loads.origin[group], loads.destination[group]))
            for closures, group in groups
        ]
        rounds.append(network.in_order(found))
        use = (rounds[-1] @ gross_t) / capacity_t.clip(min=1e-9)
        mean_use = use if mean_use is None else 0.7 * mean_use + 0.3 * use  # a moving average, since routes swing
        if (use <= 1).all():
            break
        tolls = (tolls.clip(min=least) * np.exp(STEEPNESS * (use - 1).clip(-1, 1))).clip(min=least)
    return rounds, np.asarray(mean_use) >= CROWDED
