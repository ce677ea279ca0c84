"""The railway as arrays, and shortest routes over it."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy import ndarray
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from wagonflow.problem import Problem

TREE_CELLS = 2_000_000
"""Trees are grown a batch of origins at a time, so that they hold about this many stations in all."""


class Network:
    """Stations and arcs by their positions in the problem."""

    def __init__(self, problem: Problem) -> None:
        self._position = {code: i for i, code in enumerate(problem.stations)}
        self.size = len(self._position)
        self.tail = self.stations(a.from_station for a in problem.arcs.values())
        self.head = self.stations(a.to_station for a in problem.arcs.values())
        self.km = np.array([a.km for a in problem.arcs.values()], dtype=float)
        self._link = self.tail * self.size + self.head

    def stations(self, codes: Iterable[str]) -> ndarray:
        """The positions of these stations."""
        return np.array([self._position[code] for code in codes], dtype=np.int64)

    def incidence(self) -> sparse.csc_array:
        """Stations by arcs: 1 where an arc leaves, and -1 where it arrives."""
        unit = sparse.eye_array(self.size, format="csc")
        return unit[:, self.tail] - unit[:, self.head]

    def lengths(self, weights: ndarray, starts: ndarray, ends: ndarray) -> ndarray:
        """For each start and end, the least length; inf if there is no route. No weight may be negative."""
        lengths = np.empty(len(starts))
        for pairs, tree, distance, _ in self._trees(self._lightest(weights), weights, starts):
            lengths[pairs] = distance[tree, ends[pairs]]
        return lengths

    def shortest(self, weights: ndarray, starts: ndarray, ends: ndarray) -> sparse.csc_array:
        """For each start and end, a column with 1 on the arcs of a shortest route; empty if there is none."""
        kept = self._lightest(weights)
        links, arcs, columns = self._link[kept], [kept[:0]], [kept[:0]]
        for pairs, tree, _, previous in self._trees(kept, weights, starts):
            at = ends[pairs]
            while pairs.size:  # every route steps back one arc
                before = previous[tree, at].astype(np.int64)
                going = before >= 0
                arcs.append(kept[np.searchsorted(links, (before * self.size + at)[going])])
                pairs, tree, at = pairs[going], tree[going], before[going]
                columns.append(pairs)
        places = np.concatenate(arcs), np.concatenate(columns)
        return sparse.csc_array((np.ones(len(places[0])), places), shape=(len(weights), len(starts)))

    def cheapest(
        self, per_km: ndarray, gross_t: ndarray, tolls: ndarray, starts: ndarray, ends: ndarray
    ) -> sparse.csc_array:
        """The routes of `shortest`, where each pair pays its own `per_km · km + gross_t · tolls`.

        Only the ratio of the two matters. A route that is cheapest at the least and at the greatest
        ratio is so at all between, which settles most pairs with two trees for each start.
        """
        ratios, kind = np.unique(per_km / gross_t, return_inverse=True)
        routes = self.shortest(tolls + ratios[:1].sum() * self.km, starts, ends)
        doubtful = kind > 0
        if len(ratios) > 2:
            dearest = tolls + ratios[-1] * self.km
            doubtful &= routes.T @ dearest > self.lengths(dearest, starts, ends) * (1 + 1e-14)
        pairs, found = [np.flatnonzero(~doubtful)], [routes[:, ~doubtful]]
        for i in np.unique(kind[doubtful]):
            pairs.append(alike := np.flatnonzero(doubtful & (kind == i)))
            found.append(self.shortest(tolls + ratios[i] * self.km, starts[alike], ends[alike]))
        return sparse.hstack(found, format="csc")[:, np.argsort(np.concatenate(pairs))]

    def _lightest(self, weights: ndarray) -> ndarray:
        """One arc for each link, in the links' order. SciPy would add twin arcs together."""
        order = np.lexsort((weights, self._link))
        return order[np.diff(self._link[order], prepend=-1) != 0]

    def _trees(self, arcs: ndarray, weights: ndarray, starts: ndarray) -> Iterator[tuple[ndarray, ...]]:
        """Batches of Dijkstra trees, one for each start: the pairs served, their trees, distances, predecessors."""
        rows = np.searchsorted(self.tail[arcs], np.arange(self.size + 1))
        graph = sparse.csr_array((weights[arcs], self.head[arcs], rows), shape=(self.size,) * 2)  # a stored 0 is an arc
        roots, tree = np.unique(starts, return_inverse=True)
        batch = max(1, TREE_CELLS // self.size)
        for first in range(0, len(roots), batch):
            pairs = np.flatnonzero((tree >= first) & (tree < first + batch))
            trees = dijkstra(graph, indices=roots[first : first + batch], return_predecessors=True)
            yield pairs, tree[pairs] - first, *trees
