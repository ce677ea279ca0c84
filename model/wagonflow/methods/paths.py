"""Route generation: Dantzig-Wolfe by demand, where each subproblem is a shortest path.

The master is the formulation without its routing. A *load* is a demand in one wagon type. Each has a
row `Σ its routes - carried = 0`, and its columns are routes.
"""

from dataclasses import replace

import numpy as np
from numpy import ndarray
from scipy import sparse

from wagonflow.clock import Clock
from wagonflow.decomposition.master import Columns, Master
from wagonflow.decomposition.scheme import Offer, Scheme
from wagonflow.lp import open_solver
from wagonflow.lp.program import TOLERANCE, ZERO, LinearProgram
from wagonflow.methods.stand_ins import STAND_INS
from wagonflow.methods.statement import Statement
from wagonflow.network import Network

ROUTES_A_ROUND = 2000
"""The master moves faster on the most promising routes than on all that improve it."""


class PathScheme(Scheme):
    """A column's point has 1 on each arc of its route. A ray is a loop, which only an extension can want."""

    def __init__(self, statement: Statement, solver: str) -> None:
        problem, column, whole = statement.problem, statement.columns, statement.linear.program
        self.linear, self.network = statement.linear, Network(problem)
        self.coupling = np.arange(len(whole.row_lower))
        self.own = np.flatnonzero(~statement.in_families(*STAND_INS))

        loads = [(k, d) for k, demands in problem.loads.items() for d in demands.values()]
        position = {k: i for i, k in enumerate(problem.wagons)}
        self._type = np.array([position[k] for k, _ in loads], dtype=int)
        self._gross_t = np.array([d.payload_t + problem.wagons[k].tare_t for k, d in loads], dtype=float)
        self._origin = self.network.stations(d.origin for _, d in loads)
        self._destination = self.network.stations(d.destination for _, d in loads)
        self._routed_t = np.array(
            [[column["routed_t", k, a] for a in problem.arcs] for k in position], dtype=int
        )
        self._routed_km = np.array([column["routed_km", k] for k in position], dtype=int)
        self._carried = np.searchsorted(self.own, [column["carried", k, d.id] for k, d in loads])
        _, kind = np.unique(self._type + 1j * self._gross_t, return_inverse=True)
        self._alike = [np.flatnonzero(kind == i) for i in range(kind.max(initial=-1) + 1)]

        links = -sparse.eye_array(len(self.own), format="csr")[self._carried]
        base = whole.part(self.coupling, self.own).with_rows(
            np.zeros(len(loads)), links, np.zeros(len(loads))
        )
        self._reach = statement.reach[self.own]
        self.master = Master(base, len(loads), len(problem.arcs), solver, self._reach)

    def start(self, clock: Clock) -> None:
        """Give each load its cheapest route."""
        self.master.add(self._offer(np.zeros(len(self.master.program.row_lower)), 2, clock).columns)

    def price(self, duals: ndarray, phase: int, clock: Clock) -> Offer:
        """Each load's shortest route at these prices. Those that promise most are offered."""
        offer, program = self._offer(duals, phase, clock), self.master.program
        columns, load = offer.columns, offer.columns.block
        saving = np.where(columns.is_ray, np.inf, duals[len(self.coupling) + load] - offer.values[load])
        carried = self._carried[load]
        hurdle = program.cost[carried] * (phase == 2) - program.matrix[:, carried].T @ duals
        promise = (saving - hurdle.clip(min=0)) * self._reach[carried].clip(ZERO, 1 / ZERO)
        best = np.argsort(np.where(saving > ZERO, -promise, np.inf), kind="stable")[:ROUTES_A_ROUND]
        return replace(offer, columns=columns.pick(best))

    def _offer(self, duals: ndarray, phase: int, clock: Clock) -> Offer:
        whole = self.linear.program
        priced = whole.cost * (phase == 2) - whole.matrix.T @ duals[: len(self.coupling)]
        values = duals[len(self.coupling) :].copy()  # a load with no route has no column to price
        blocks, rays, points = (
            [self._type[:0]],
            [np.zeros(0, bool)],
            [sparse.csc_array((len(self.network.km), 0))],
        )
        for loads in self._alike:  # the same type and weight, so the same length on every arc
            clock.check()
            k, starts, ends = self._type[loads[0]], self._origin[loads], self._destination[loads]
            weights = priced[self._routed_km[k]] * self.network.km
            weights += priced[self._routed_t[k]] * self._gross_t[loads[0]]
            level, loop = self._levelled(weights, clock)
            lengths, routes = self.network.shortest(level, starts, ends)
            found = np.isfinite(lengths)
            values[loads[found]] = (routes.T @ weights)[found]
            blocks.append(loads[found])
            rays.append(np.zeros(found.sum(), bool))
            points.append(routes[:, found])
            if loop is not None:
                values[loads] = -np.inf
                blocks.append(loads[:1])
                rays.append(np.ones(1, bool))
                points.append(sparse.csc_array(loop[:, None]))

        block, point = np.concatenate(blocks), sparse.hstack(points, format="csc")
        sums = self._sums(block, point)
        columns = Columns(block, np.concatenate(rays), sums.T @ whole.cost, whole.matrix @ sums, point)
        return Offer(columns, values, np.zeros(len(self.coupling)))

    def _levelled(self, weights: ndarray, clock: Clock) -> tuple[ndarray, ndarray | None]:
        """Weights that Dijkstra can take, with the same shortest routes; and a loop that gains, if one does."""
        if (weights >= 0).all():
            return weights, None
        incidence, arcs, zero = self.network.incidence(), len(weights), np.zeros(self.network.size)
        circulation = LinearProgram(weights, np.zeros(arcs), np.ones(arcs), incidence, zero, zero)
        best = open_solver("highs").solve(circulation, clock)
        gains = best.objective < -(2 * TOLERANCE + 1e-12 * abs(weights).max())
        return (weights - incidence.T @ best.duals).clip(min=0), best.x.round() if gains else None

    def _sums(self, loads: ndarray, flows: sparse.csc_array) -> sparse.csc_array:
        """What each column of flows on arcs adds to the stand-in variables of its load's type."""
        entries, types = flows.tocoo(), self._type[loads]
        rows = np.append(self._routed_t[types[entries.col], entries.row], self._routed_km[types])
        amounts = np.append(entries.data * self._gross_t[loads][entries.col], flows.T @ self.network.km)
        places = rows, np.append(entries.col, np.arange(len(loads)))
        return sparse.csc_array((amounts, places), shape=(len(self.linear.variables), len(loads)))

    def loaded(self, weights: ndarray) -> sparse.csc_array:
        """Loaded wagons, as arcs by loads, given the master's variables."""
        used = np.flatnonzero(weights[len(self.own) :])
        shape = len(self.master.columns), len(self._type)
        shares = sparse.csc_array(
            (weights[len(self.own) + used], (used, self.master.columns.block[used])), shape
        )
        return self.master.columns.points @ shares

    def values(self, weights: ndarray) -> ndarray:
        x = self._sums(np.arange(len(self._type)), self.loaded(weights)).sum(axis=1)
        x[self.own] = weights[: len(self.own)]
        return x
