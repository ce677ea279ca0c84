"""NetworkX's Kamada-Kawai layout, for a few nodes of a connected graph that lie far apart."""

from collections.abc import Iterator

import numpy as np
from numpy import ndarray
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

MOST_NODES = 80
MOST_EDGES_TO_UNTANGLE = 50
TRIES = 12


def draw_skeleton(graph: sparse.csr_array) -> tuple[ndarray, ndarray, ndarray]:
    """The nodes, their places as complex numbers, and the distances from them to every node."""
    size = graph.shape[0]
    nodes, rows, nearest = [], [], np.full(size, np.inf)
    for _ in range(min(MOST_NODES, size)):
        nodes.append(nearest.argmax())
        rows.append(dijkstra(graph, directed=False, indices=nodes[-1]))
        nearest = np.minimum(nearest, rows[-1])
    chosen, distances = np.sort(nodes), np.array(rows)[np.argsort(nodes)]
    tried = []
    for points in _layouts(distances[:, chosen]):
        tried.append((_crossings(points, graph) if graph.nnz <= MOST_EDGES_TO_UNTANGLE else 0, points))
        if not tried[-1][0]:
            break
    return chosen, min(tried, key=lambda found: found[0])[1], distances


def _layouts(distances: ndarray) -> Iterator[ndarray]:
    """At the scale of the distances: first from their principal axes, and then from seeded random starts."""
    import networkx as nx

    unit, random = distances / distances.max(), np.random.default_rng(0)
    centred = unit**2 - (unit**2).mean(axis=0)
    values, vectors = np.linalg.eigh(-(centred - centred.mean(axis=1, keepdims=True)) / 2)
    axes = vectors[:, -2:] * np.sqrt(np.abs(values[-2:]))
    lengths = {i: dict(enumerate(row)) for i, row in enumerate(unit.tolist())}
    for noise in [0.01] + [0.3] * (TRIES - 1):
        start = dict(enumerate(axes + random.normal(0, noise, axes.shape)))
        places = nx.kamada_kawai_layout(nx.empty_graph(len(unit)), dist=lengths, pos=start)
        points = np.array(list(places.values())) @ [1, 1j]
        yield points * distances.sum() / np.abs(points[:, None] - points).sum()


def _crossings(points: ndarray, graph: sparse.csr_array) -> int:
    start, end = points[np.array(graph.nonzero())]
    first, second = (((tip[:, None] - start) * (end - start).conj()).imag for tip in (start, end))
    straddles = first * second < -1e-12 * np.abs(end - start) ** 4
    return int((straddles & straddles.T).sum()) // 2
