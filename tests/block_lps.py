"""Seeded random block-angular LPs in every form that the driver takes, and SciPy's answer to each."""

from dataclasses import dataclass, replace

import numpy as np
import pyomo.environ as pyo
from scipy.optimize import Bounds, LinearConstraint, milp

from wagonflow.decomposition import annotate


@dataclass
class BlockLP:
    """The arrays are drawn first, so the reference never passes through the code under test."""

    cost: np.ndarray
    constant: float
    sense: int
    matrix: np.ndarray
    rows: np.ndarray
    bounds: np.ndarray
    row_block: np.ndarray
    blocks: int
    integer: np.ndarray | None = None

    def solve(self, cost=None, keep=None, integer=None):
        """Status and objective over the rows in `keep`."""
        cost = self.cost if cost is None else cost
        keep = np.ones(len(self.rows), bool) if keep is None else keep

        def run(c):
            exact = {"presolve": False, "mip_rel_gap": 0}
            rows = LinearConstraint(self.matrix[keep], *self.rows[keep].T)
            return milp(c, integrality=integer, constraints=rows, bounds=Bounds(*self.bounds.T), options=exact)

        if run(0 * cost).status != 0:
            return "infeasible", None
        best = run(self.sense * cost)
        return ("optimal", self.sense * best.fun + self.constant) if best.status == 0 else ("unbounded", None)

    def model(self):
        """With fixed variables, mutable parameters, nested Blocks and rows listed one by one."""
        m, finite = pyo.ConcreteModel(), lambda pair: [float(b) if np.isfinite(b) else None for b in pair]
        m.x = pyo.Var(range(len(self.cost)), bounds=lambda _, j: tuple(finite(self.bounds[j])))
        for j in np.flatnonzero(self.bounds[:, 0] == self.bounds[:, 1]):
            m.x[j].fix(self.bounds[j, 0])
        for j in () if self.integer is None else np.flatnonzero(self.integer):
            m.x[j].domain = pyo.Integers
        m.c = pyo.Param(range(len(self.cost)), initialize=dict(enumerate(self.cost)), mutable=True)
        m.two = pyo.Param(initialize=2.0, mutable=True)
        m.part = pyo.Block(range(self.blocks))
        for part in m.part.values():
            part.inner = pyo.Block()
        members, self.constraints = {k: [part] for k, part in m.part.items()}, []
        for i, k in enumerate(self.row_block):
            lower, upper = finite(self.rows[i])
            body = sum(m.two * (a / 2) * m.x[j] for j, a in enumerate(self.matrix[i].tolist()) if a)
            if lower is None or upper is None:
                relation = body <= upper if lower is None else body >= lower
            else:
                relation = body == lower if lower == upper else (lower, body, upper)
            owner = m if k < 0 or i % 3 == 0 else m.part[k] if i % 3 == 1 else m.part[k].inner
            owner.add_component(f"row{i}", row := pyo.Constraint(expr=relation))
            self.constraints.append(row)
            if k >= 0 and owner is m:
                members[k].append(row)
        m.objective = pyo.Objective(expr=sum(m.c[j] * m.x[j] for j in m.x) + self.constant, sense=self.sense)
        annotate(m, members)
        return m


def random_lp(seed):
    rng = np.random.default_rng(seed)
    blocks = int(rng.integers(1, 5))
    column_block = np.repeat(np.arange(-1, blocks), [rng.integers(0, 3), *rng.integers(1, 5, blocks)])
    row_block = np.repeat(np.arange(-1, blocks), [rng.integers(0, 6), *rng.integers(0, 4, blocks)])
    n, m = len(column_block), len(row_block)
    whole = seed % 2  # whole numbers make ties and degenerate vertices

    def numbers(low, high, size):
        return rng.integers(low, high + 1, size).astype(float) if whole else rng.uniform(low, high, size)

    allowed = (row_block[:, None] == column_block) | (row_block[:, None] < 0)
    matrix = numbers(-4, 4, (m, n)) * (rng.random((m, n)) < 0.7) * allowed
    for i in np.flatnonzero(~matrix.any(axis=1)):
        matrix[i, rng.choice(np.flatnonzero(allowed[i]))] = 1.0

    def around(centre, weights):
        """Lower only, upper only, both, equal or free."""
        kind = rng.choice(5, len(centre), p=weights)
        lower = np.select([np.isin(kind, (1, 4)), kind == 3], [-np.inf, centre], centre - numbers(0, 3, len(kind)))
        upper = np.select([np.isin(kind, (0, 4)), kind == 3], [np.inf, centre], centre + numbers(0, 3, len(kind)))
        return np.column_stack([lower, upper])

    point = numbers(-5, 5, n)
    rows = around(matrix @ point + numbers(-9, 9, m) * (rng.random() < 0.25), [0.25, 0.3, 0.25, 0.2, 0])
    bounds = around(point, [0.3, 0.1, 0.4, 0.08, 0.12])
    sense, cost = int(rng.choice([1, -1])), numbers(-5, 5, n)
    if rng.random() < 0.6:  # a cost that duals can pay for: bounded as a whole, though its blocks may not be

        def duals(limits):
            return numbers(0, 3, len(limits)) * np.isfinite(limits[:, 0]) - numbers(0, 3, len(limits)) * np.isfinite(
                limits[:, 1]
            )

        cost = sense * (matrix.T @ duals(rows) + duals(bounds))
    return BlockLP(cost, float(rng.integers(-9, 9)), sense, matrix, rows, bounds, row_block, blocks)


def linked(lp, seed):
    """With one of the master's variables, or a block's, put into rows of other blocks too."""
    rng, matrix = np.random.default_rng(seed), lp.matrix.copy()
    inside = np.flatnonzero(lp.row_block >= 0)
    matrix[inside, rng.integers(len(lp.cost))] += rng.integers(-2, 3, len(inside)) / 7
    return replace(lp, matrix=matrix)


def random_milp(seed):
    """With general integers in its blocks, all of them or some. Every third has like blocks.

    An integer variable may be unbounded in its block, and is then held by a coupling row, so that any search ends.
    """
    rng, lp = np.random.default_rng([seed, 2]), random_lp(seed)
    rows = lp.rows + [-0.7, 0.7] * (rng.random((len(lp.rows), 1)) < 0.7)
    lp = replace(lp, rows=rows, integer=rng.random(len(lp.cost)) < (1.0, 0.6)[seed % 4 < 2])
    lp.bounds[lp.integer] = np.floor(lp.bounds[lp.integer] * [1, -1]) * [1, -1]
    if seed % 3 == 0:
        lp = with_a_like_block(lp)
    held = np.eye(len(lp.cost))[lp.integer & np.isinf(lp.bounds).any(axis=1)]
    rows = np.vstack([lp.rows, np.tile([-7.5, 7.5], (len(held), 1))])
    return replace(
        lp,
        matrix=np.vstack([lp.matrix, held]),
        rows=rows,
        row_block=np.append(lp.row_block, [-1] * len(held)).astype(int),
    )


def with_a_like_block(lp):
    """Block 0 once more, with the same entries in the coupling rows."""
    own = lp.row_block == 0
    used = lp.matrix[own].any(axis=0)
    beside = lp.matrix[:, used] * (lp.row_block < 0)[:, None]
    matrix = np.block([[lp.matrix, beside], [0 * lp.matrix[own], lp.matrix[own][:, used]]])
    cost, bounds, integer = (np.concatenate([v, v[used]]) for v in (lp.cost, lp.bounds, lp.integer))
    rows, row_block = np.vstack([lp.rows, lp.rows[own]]), np.append(lp.row_block, np.full(own.sum(), lp.blocks))
    return BlockLP(cost, lp.constant, lp.sense, matrix, rows, bounds, row_block, lp.blocks + 1, integer)


def in_other_units(lp, seed):
    """The same MILP with its rows, its continuous variables and its money scaled, and 1e9 for "no limit" where that
    changes nothing; and the factor on its objective."""
    rng, (m, n) = np.random.default_rng([seed, 3]), lp.matrix.shape
    if seed % 2 and lp.solve()[0] != "unbounded":
        lp = replace(lp, bounds=lp.bounds.clip(-1e9, 1e9))
    row, money = 10 ** rng.uniform(-4, 6, (m, 1)), 10 ** rng.uniform(-6, 7)
    column = np.where(lp.integer, 1.0, 10 ** rng.uniform(-4, 4, n))
    lp = replace(lp, matrix=row * lp.matrix * column, rows=row * lp.rows, bounds=lp.bounds / column[:, None])
    return replace(lp, cost=money * column * lp.cost, constant=money * lp.constant), money


CHANGES = ("rows", "columns", "costs", "limits", "slack", "order")


def disguised(lp, seed):
    """The same LP after one change or several, and the factor on its objective.

    A slack bound is added only where the LP is not unbounded, and never binds: the data are all below 100.
    """
    rng, (m, n), money = np.random.default_rng([seed, 1]), lp.matrix.shape, 1.0
    changes = [CHANGES[seed % 6], *(change for change in CHANGES if seed % 12 >= 6 and rng.random() < 0.4)]

    def factor(size=None):
        return 10 ** rng.uniform(-3, 8, size if rng.random() < 0.7 else None) * np.ones(size or ())

    if "slack" in changes and lp.solve()[0] != "unbounded":
        far = rng.choice([1e7, 1e9, 1e12, 1e15, 1e19, 1e30])
        lp = replace(lp, bounds=lp.bounds.clip(-far, far), rows=lp.rows.clip(-far, far) if seed % 5 < 2 else lp.rows)
    if "rows" in changes and m:
        by = factor(m)[:, None]
        lp = replace(lp, matrix=lp.matrix * by, rows=lp.rows * by)
    if "columns" in changes:
        by = factor(n)
        lp = replace(lp, matrix=lp.matrix * by, cost=lp.cost * by, bounds=lp.bounds / by[:, None])
    if "costs" in changes:
        money = float(factor())
        lp = replace(lp, cost=lp.cost * money, constant=lp.constant * money)
    if "limits" in changes:
        by = float(factor())
        lp, money = replace(lp, rows=lp.rows * by, bounds=lp.bounds * by, constant=lp.constant * by), money * by
    if "order" in changes:
        i, j = rng.permutation(m), rng.permutation(n)
        lp = replace(lp, matrix=lp.matrix[i][:, j], rows=lp.rows[i], row_block=lp.row_block[i])
        lp = replace(lp, cost=lp.cost[j], bounds=lp.bounds[j])
    return lp, money
