"""Route generation: Dantzig-Wolfe by demand, where each subproblem is a shortest path.

The master is the formulation without its routing. Each load has a row `Σ its routes - carried = 0`,
and its columns are routes.
"""

from itertools import pairwise

import numpy as np
from numpy import ndarray
from scipy import sparse

from wagonflow.clock import Clock
from wagonflow.decomposition.master import Columns, Master
from wagonflow.decomposition.scheme import Offer, Scheme
from wagonflow.lp import open_solver
from wagonflow.lp.bounds import loosened
from wagonflow.lp.folded import FoldedRows
from wagonflow.lp.lazy import LazyRows
from wagonflow.lp.program import TOLERANCE, ZERO, LinearProgram
from wagonflow.methods.detours import first_routes
from wagonflow.methods.loads import Loads
from wagonflow.methods.stand_ins import STAND_INS
from wagonflow.methods.statement import Statement
from wagonflow.network import Network

ROUTES_A_ROUND = 3000
"""The master moves faster on the most promising routes than on all that improve it."""

FEW_ROUTES = 300
"""Pricing is rough, though its bound is valid, until it finds fewer routes than this."""


class PathScheme(Scheme):
    """A column's point has 1 on each arc of its route. A ray is a loop, which only an extension can want."""

    def __init__(self, statement: Statement, solver: str) -> None:
        self.linear, self.network, whole = statement.linear, Network(statement.problem), statement.linear.program
        self.loads = Loads(statement, self.network)
        self._exact = self.loads.count < 10 * FEW_ROUTES
        self.coupling = np.arange(len(whole.row_lower))
        self.own = np.flatnonzero(~statement.in_families(*STAND_INS))
        self._carried = np.searchsorted(self.own, self.loads.carried)
        self._most_wagons = statement.reach[self.loads.carried]
        self._demand = [i for key, i in statement.rows.items() if key[0] == "demand"]
        self._traction = np.array([statement.rows.get(("traction", a), -1) for a in statement.problem.arcs], dtype=int)

        links, zero = (-sparse.eye_array(len(self.own), format="csr")[self._carried], np.zeros(self.loads.count))
        base = whole.part(self.coupling, self.own).with_rows(zero, links, zero)
        self.master = Master(base, self.loads.count, len(self.network.km), solver)
        self.master.reach, self.master.heaviest = statement.reach[self.own], loosened(self._most_wagons)

    def start(self, clock: Clock) -> None:
        """Give each load its shortest route and a few detours, and spare the solver the rows it can do without."""
        loads, limits = self.loads, self.master.program.row_upper
        gross_t = loads.gross_t * np.nan_to_num(self._most_wagons, posinf=0.0)
        capacity_t = np.where(self._traction < 0, np.inf, limits[self._traction])
        rounds, crowded = first_routes(self.network, loads.origin, loads.destination, gross_t, capacity_t)
        for before, routes in pairwise([sparse.csc_array(rounds[0].shape), *rounds]):
            new = np.flatnonzero((routes != before).sum(axis=0))
            self.master.add(self._columns(new, routes[:, new]))
        roomy, demand = (np.isin(np.arange(len(limits)), rows) for rows in (self._traction[~crowded], self._demand))
        solver = self.master.solver
        self.master.solver = FoldedRows(self.master.program, demand, lambda rows: LazyRows(solver, roomy[rows]))

    def price(self, duals: ndarray, phase: int, clock: Clock) -> Offer:
        """Each load's cheapest route at these prices. Those that promise most are offered."""
        whole, (coupling, links) = self.linear.program, np.split(duals, [len(self.coupling)])
        priced = whole.cost * (phase == 2) - whole.matrix.T @ coupling
        values, columns = self._cheapest(priced, links, clock)
        if not self._exact and len(columns) < FEW_ROUTES:
            self._exact = True
            values, columns = self._cheapest(priced, links, clock)
        load, costs = columns.block, columns.cost * (phase == 2) - columns.coupling.T @ coupling
        saving = np.where(columns.is_ray, np.inf, links[load] - costs)
        hurdle = (priced[self.loads.carried] + links)[load].clip(min=0)
        promise = (saving - hurdle) * self._most_wagons[load].clip(ZERO, 1 / ZERO)
        best = np.argsort(np.where(saving > ZERO, -promise, np.inf), kind="stable")[:ROUTES_A_ROUND]
        return Offer(columns.pick(best), values, np.zeros(len(coupling)))

    def _cheapest(self, priced: ndarray, links: ndarray, clock: Clock) -> tuple[ndarray, Columns]:
        """The least that a wagon of each load must pay, and routes that pay less than the dual of its row."""
        loads, network, found = self.loads, self.network, []
        rates, below = loads.per_km(priced) / loads.gross_t, (links - ZERO - 1e-15 * abs(links)) / loads.gross_t
        least = np.empty(loads.count)  # like the tolls and the rates, for a gross tonne
        for tolls, group in loads.by_tolls(priced):
            clock.check()
            if (tolls >= 0).all() and (rates[group] >= 0).all():
                pairs = rates[group], loads.origin[group], loads.destination[group], below[group]
                routes, least[group] = network.cheapest(tolls, *pairs, exact=self._exact)
                better = routes.T @ tolls + rates[group] * (routes.T @ network.km) < below[group]
                found.append(self._columns(group[better], routes[:, better]))
                continue
            for rate in np.unique(rates[group]):
                alike, lengths = group[rates[group] == rate], tolls + rate * network.km
                level, loop = self._levelled(lengths, clock)
                routes = network.shortest(level, loads.origin[alike], loads.destination[alike])
                least[alike] = np.where(np.diff(routes.indptr), routes.T @ lengths, np.inf)
                found.append(self._columns(alike, routes))
                if loop is not None:
                    least[alike] = -np.inf
                    found.append(self._columns(alike, sparse.csc_array(loop[:, None])[:, 0 * alike], is_ray=True))
        return np.where(least < np.inf, least * loads.gross_t, links), Columns.join(found)  # no route: any value holds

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
