"""The railway as arrays, and shortest routes over it."""

from collections.abc import Iterable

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

    def stations(self, codes: Iterable[str]) -> ndarray:
        """The positions of these stations."""
        return np.array([self._position[code] for code in codes], dtype=np.int64)

    def incidence(self) -> sparse.csc_array:
        """Stations by arcs: 1 where an arc leaves, and -1 where it arrives."""
        unit = sparse.eye_array(self.size, format="csc")
        return unit[:, self.tail] - unit[:, self.head]

    def shortest(self, weights: ndarray, starts: ndarray, ends: ndarray) -> tuple[ndarray, sparse.csc_array]:
        """For each start and end, the least length (inf if none) and a column with 1 on its route's arcs.

        No weight may be negative. Pairs with the same start share one Dijkstra tree.
        """
        # SciPy would add twin arcs together, so only the lightest is kept. It reads a stored 0 as an arc.
        link = self.tail * self.size + self.head
        order = np.lexsort((weights, link))
        kept = order[np.diff(link[order], prepend=-1) != 0]
        row_starts = np.searchsorted(self.tail[kept], np.arange(self.size + 1))
        graph = sparse.csr_array((weights[kept], self.head[kept], row_starts), shape=(self.size, self.size))

        lengths = np.empty(len(starts))
        arcs, pairs, links = [kept[:0]], [kept[:0]], link[kept]
        roots, tree = np.unique(starts, return_inverse=True)
        batch = max(1, TREE_CELLS // max(1, self.size))
        for first in range(0, len(roots), batch):
            distance, previous = dijkstra(
                graph, indices=roots[first : first + batch], return_predecessors=True
            )
            pair = np.flatnonzero((tree >= first) & (tree < first + batch))
            at = ends[pair]
            lengths[pair] = distance[tree[pair] - first, at]
            while pair.size:  # every route steps back one arc
                before = previous[tree[pair] - first, at].astype(np.int64)
                going = before >= 0
                pair, step, at = pair[going], (before * self.size + at)[going], before[going]
                arcs.append(kept[np.searchsorted(links, step)])
                pairs.append(pair)
        places = np.concatenate(arcs), np.concatenate(pairs)
        return lengths, sparse.csc_array((np.ones(len(places[0])), places), shape=(len(link), len(starts)))
