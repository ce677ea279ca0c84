"""A linear model split by its partition into a master and subproblems, and put together again."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy import ndarray
from scipy import sparse

from wagonflow.clock import Clock
from wagonflow.decomposition.annotation import MASTER, Partition
from wagonflow.decomposition.master import Columns, Master
from wagonflow.decomposition.scheme import Offer, Scheme
from wagonflow.decomposition.subproblem import Proposal, Subproblem
from wagonflow.lp.extract import LinearModel

THREADED_COLUMNS = 5_000
"""With fewer variables than this in the blocks, threads cost more than they save."""


class BlockScheme(Scheme):
    """Dantzig-Wolfe proper: a convexity row for each block, whose columns are its extreme points and rays."""

    def __init__(self, linear: LinearModel, partition: Partition, solver: str) -> None:
        self.linear, self.partition, whole = linear, partition, linear.program
        self.coupling = np.flatnonzero(partition.rows == MASTER)
        self.own = np.flatnonzero(partition.columns == MASTER)
        self.subproblems = [
            Subproblem(whole, np.flatnonzero(partition.rows == k), np.flatnonzero(partition.columns == k), solver)
            for k in range(len(partition.names))
        ]
        ones = np.ones(len(self.subproblems))
        convexity = sparse.csc_array((len(ones), len(self.own)))
        self.master = Master(
            whole.part(self.coupling, self.own).with_rows(ones, convexity, ones), len(ones), len(whole.cost), solver
        )
        self._coupling_matrix = whole.matrix.tocsr()[self.coupling].tocsc()
        threaded = self.master.solver.thread_safe and len(whole.cost) - len(self.own) > THREADED_COLUMNS
        self._threads = min(len(ones), os.cpu_count() or 1) if threaded else 1

    def start(self, clock: Clock) -> None:
        """Offer each block's least use of the coupling rows, which often spares phase 1, and its own optimum."""
        program = self.master.program
        thrift = 1.0 * np.isfinite(program.row_lower) - np.isfinite(program.row_upper)
        self.master.add(self.price(thrift, 1, clock).columns)
        for block in self.subproblems:
            block.forget_basis()  # it is so far from any useful one that a cold start is quicker
        self.master.add(self.price(0 * thrift, 2, clock).columns)

    def price(self, duals: ndarray, phase: int, clock: Clock) -> Offer:
        """Each block minimises (c - πA)x over its own rows."""
        return self._ask(Subproblem.price, duals, phase, clock)

    def guess(self, duals: ndarray, clock: Clock) -> Offer | None:
        """The same over the cores of the large blocks, if there are any."""
        has_cores = any(block.core for block in self.subproblems)
        return self._ask(Subproblem.guess, duals, 2, clock) if has_cores else None

    def _ask(
        self, question: Callable[[Subproblem, ndarray, Clock], Proposal], duals: ndarray, phase: int, clock: Clock
    ) -> Offer:
        cost = self.linear.program.cost * (phase == 2) - self._coupling_matrix.T @ duals[: len(self.coupling)]

        def propose(block: Subproblem) -> Proposal:
            return question(block, cost[block.columns], clock)

        if self._threads > 1:
            with ThreadPoolExecutor(self._threads) as pool:
                proposals = list(pool.map(propose, self.subproblems))
        else:
            proposals = list(map(propose, self.subproblems))

        inner_duals = np.zeros(len(self.partition.rows))
        for block, proposal in zip(self.subproblems, proposals, strict=True):
            inner_duals[block.rows] = proposal.duals
        return Offer(self._as_columns(proposals), np.array([p.value for p in proposals]), inner_duals)

    def _as_columns(self, proposals: list[Proposal]) -> Columns:
        x = np.zeros(len(self.partition.columns))
        for block, proposal in zip(self.subproblems, proposals, strict=True):
            x[block.columns] = proposal.x
        used = np.flatnonzero(abs(x) > 1e-12)
        points = sparse.csc_array((x[used], (used, self.partition.columns[used])), shape=(len(x), len(proposals)))
        is_ray = np.array([p.is_ray for p in proposals], dtype=bool)
        cost = points.T @ self.linear.program.cost
        return Columns(np.arange(len(proposals)), is_ray, cost, self._coupling_matrix @ points, points)

    def values(self, weights: ndarray) -> ndarray:
        """The model's variables, given the master's: x = Σ λ·point + Σ μ·ray."""
        count = len(weights) - len(self.own)
        x = self.master.columns.points[:, :count] @ weights[len(self.own) :]
        x[self.own] = weights[: len(self.own)]
        return x
