"""Shortest-path trees, by SciPy's Dijkstra."""

import numpy as np
from numpy import ndarray
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from wagonflow.network.chains import Chains


class Trees:
    """One tree for each start, under `weights` on the arcs, and the `lengths` of the pairs in them."""

    def __init__(self, chains: Chains, weights: ndarray, starts: ndarray, ends: ndarray) -> None:
        # SciPy would add twin chains together, so only the lightest is kept. It reads a stored 0 as a link.
        size, weights, link = chains.size, chains.arcs.T @ weights, chains.tail * chains.size + chains.head
        order = np.lexsort((weights, link))
        kept = order[np.diff(link[order], prepend=-1) != 0]
        rows = np.searchsorted(chains.tail[kept], np.arange(size + 1))
        graph = sparse.csr_array((weights[kept], chains.head[kept], rows), shape=(size, size))
        roots, self._tree = np.unique(chains.node[starts], return_inverse=True)
        distance, self._previous = dijkstra(graph, indices=roots, return_predecessors=True)
        self._chains, self._kept, self._links, self._ends = chains, kept, link[kept], chains.node[ends]
        self.lengths: ndarray = distance[self._tree, self._ends]

    def routes(self, wanted: ndarray | bool = True) -> sparse.csc_array:
        """A column for each pair: 1 on the arcs of its route if it is `wanted`, and otherwise empty."""
        pairs, chains = np.flatnonzero(wanted & np.isfinite(self.lengths)), self._chains
        at, links, columns = self._ends[pairs], [pairs[:0]], [pairs[:0]]
        while pairs.size:  # every route steps back one link
            before = self._previous[self._tree[pairs], at].astype(np.int64)
            going = before >= 0
            links.append((before * chains.size + at)[going])
            pairs, at = pairs[going], before[going]
            columns.append(pairs)
        places = self._kept[np.searchsorted(self._links, np.concatenate(links))], np.concatenate(columns)
        used = sparse.csc_array((np.ones(len(places[0])), places), shape=(len(chains.tail), len(self.lengths)))
        return (chains.arcs @ used).sorted_indices()
