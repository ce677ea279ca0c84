"""Route generation: Dantzig-Wolfe by demand, where each subproblem is a shortest path.

The master is the formulation without its routing. Each load has a row `Σ its routes - carried = 0`,
and its columns are routes.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy import ndarray
from scipy import sparse

from wagonflow.clock import Clock
from wagonflow.decomposition.master import Columns, Master
from wagonflow.decomposition.scheme import Offer, Scheme
from wagonflow.lp import open_solver
from wagonflow.lp.bounds import loosened
from wagonflow.lp.lazy import LazyRows
from wagonflow.lp.program import TOLERANCE, ZERO, LinearProgram
from wagonflow.methods.detours import first_routes
from wagonflow.methods.loads import Loads
from wagonflow.methods.stand_ins import STAND_INS
from wagonflow.methods.statement import Statement
from wagonflow.network import Network

ROUTES_A_ROUND = 3000
"""The master moves faster on the most promising routes than on all that improve it."""


class PathScheme(Scheme):
    """A column's point has 1 on each arc of its route. A ray is a loop, which only an extension can want."""

    def __init__(self, statement: Statement, solver: str) -> None:
        self.linear, self.network, whole = (statement.linear, Network(statement.problem), statement.linear.program)
        self.loads = Loads(statement, self.network)
        self.coupling = np.arange(len(whole.row_lower))
        self.own = np.flatnonzero(~statement.in_families(*STAND_INS))
        self._carried = np.searchsorted(self.own, self.loads.carried)
        self._most_wagons = statement.reach[self.loads.carried]
        self._traction = np.array([statement.rows.get(("traction", a), -1) for a in statement.problem.arcs], dtype=int)

        links, zero = (-sparse.eye_array(len(self.own), format="csr")[self._carried], np.zeros(self.loads.count))
        base = whole.part(self.coupling, self.own).with_rows(zero, links, zero)
        self.master = Master(base, self.loads.count, len(self.network.km), solver)
        self.master.reach, self.master.heaviest = statement.reach[self.own], loosened(self._most_wagons)

    def start(self, clock: Clock) -> None:
        """Give each load its shortest route and a few detours, and hold back the traction rows with room."""
        loads, limits = self.loads, self.master.program.row_upper
        gross_t = loads.gross_t * np.nan_to_num(self._most_wagons, posinf=0.0)
        capacity_t = np.where(self._traction < 0, np.inf, limits[self._traction])
        rounds, crowded = first_routes(self.network, loads.origin, loads.destination, gross_t, capacity_t)
        for before, routes in pairwise([sparse.csc_array(rounds[0].shape), *rounds]):
            new = np.flatnonzero((routes != before).sum(axis=0))
            self.master.add(self._columns(new, routes[:, new]))
        roomy = np.isin(np.arange(len(limits)), self._traction[~crowded])
        self.master.solver = LazyRows(self.master.solver, roomy)

    def price(self, duals: ndarray, phase: int, clock: Clock) -> Offer:
        """Each load's cheapest route at these prices. Those that promise most are offered."""
        whole, (coupling, links) = self.linear.program, np.split(duals, [len(self.coupling)])
        priced = whole.cost * (phase == 2) - whole.matrix.T @ coupling
        columns = Columns.join(list(self._cheapest(priced, clock)))
        load, costs = columns.block, columns.cost * (phase == 2) - columns.coupling.T @ coupling
        values = links.copy()  # any value is valid for a load with no route
        values[load] = costs
        values[load[columns.is_ray]] = -np.inf
        saving = np.where(columns.is_ray, np.inf, links[load] - costs)
        hurdle = (priced[self.loads.carried] + links)[load].clip(min=0)
        promise = (saving - hurdle) * self._most_wagons[load].clip(ZERO, 1 / ZERO)
        best = np.argsort(np.where(saving > ZERO, -promise, np.inf), kind="stable")[:ROUTES_A_ROUND]
        return Offer(columns.pick(best), values, np.zeros(len(coupling)))

    def _cheapest(self, priced: ndarray, clock: Clock) -> Iterator[Columns]:
        loads, network, per_km = self.loads, self.network, self.loads.per_km(priced)
        for tolls, group in loads.by_tolls(priced):
            clock.check()
            if (tolls >= 0).all() and (per_km[group] >= 0).all():
                ends = loads.origin[group], loads.destination[group]
                yield self._columns(group, network.cheapest(per_km[group], loads.gross_t[group], tolls, *ends))
                continue
            ratio = per_km[group] / loads.gross_t[group]
            for value in np.unique(ratio):
                lengths, loop = self._levelled(tolls + value * network.km, clock)
                alike = group[ratio == value]
                yield self._columns(alike, network.shortest(lengths, loads.origin[alike], loads.destination[alike]))
                if loop is not None:
                    yield self._columns(alike, sparse.csc_array(loop[:, None])[:, 0 * alike], is_ray=True)

    def _levelled(self, lengths: ndarray, clock: Clock) -> tuple[ndarray, ndarray | None]:
        """Lengths that Dijkstra can take, with the same shortest routes; and a loop that gains, if one does."""
        if (lengths >= 0).all():
            return lengths, None
        incidence, arcs, zero = self.network.incidence(), len(lengths), np.zeros(self.network.size)
        circulation = LinearProgram(lengths, np.zeros(arcs), np.ones(arcs), incidence, zero, zero)
        best = open_solver("highs").solve(circulation, clock)
        gains = best.objective < -(TOLERANCE + 1e-12 * abs(lengths).max())
        return (lengths - incidence.T @ best.duals).clip(min=0), best.x.round() if gains else None

    def _columns(self, loads: ndarray, routes: sparse.csc_array, is_ray: bool = False) -> Columns:
        found = np.diff(routes.indptr) > 0  # a load with no route has an empty column
        loads, routes, whole = loads[found], routes[:, found], self.linear.program
        sums = self.loads.sums(loads, routes)
        return Columns(loads, np.full(len(loads), is_ray), sums.T @ whole.cost, whole.matrix @ sums, routes)

    def loaded(self, weights: ndarray) -> sparse.csc_array:
        """Loaded wagons, as arcs by loads, given the master's variables."""
        columns, used = self.master.columns, np.flatnonzero(weights[len(self.own) :])
        shares = weights[len(self.own) + used], (used, columns.block[used])
        return columns.points @ sparse.csc_array(shares, shape=(len(columns), self.loads.count))

    def values(self, weights: ndarray) -> ndarray:
        x = self.loads.sums(np.arange(self.loads.count), self.loaded(weights)).sum(axis=1)
        x[self.own] = weights[: len(self.own)]
        return x
