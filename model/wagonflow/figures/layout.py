"""Places for the nodes of a connected graph, so that distances on paper follow those along its edges.

NetworkX's Kamada-Kawai layout draws a skeleton. It is too slow for a thousand nodes, and cannot hold
any in place, so the others then settle among their nearest neighbours. Points are complex numbers.
"""

import numpy as np
from numpy import ndarray
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

SKELETON = 80
NEIGHBOURS = 24
ANCHORS = 4
ROUNDS = 80
BATCH = 500


def lay_out(graph: sparse.csr_array, known: ndarray) -> ndarray:
    """`known` with each NaN replaced by a place. `graph` holds the edges' lengths, all above 0."""
    unknown = np.isnan(known)
    free, pinned = np.flatnonzero(unknown), np.flatnonzero(~unknown)
    if not free.size or len(known) == 1:
        return np.nan_to_num(known)
    if len(pinned) >= len(free):
        partners, lengths = _partners(graph, free, pinned, ANCHORS)
        points = known.copy()
        points[free] = _between(known[partners], lengths)
    else:
        skeleton, distances = _skeleton(graph)
        partners, lengths = _partners(graph, free, skeleton, len(skeleton))
        sketch = _between(_kamada_kawai(distances[:, skeleton]), distances.T)
        points = np.where(unknown, _fitted(sketch, known, pinned), known)
    points[free] += 0.02 * graph.data.min() * _scatter(len(free))
    weights = (partners != free[:, None]) / lengths**2
    weights /= weights.sum(axis=1, keepdims=True)
    for _ in range(ROUNDS):
        others = points[partners]
        wished = others + lengths * np.sign(points[free, None] - others)
        points[free] += 0.9 * ((weights * wished).sum(axis=1) - points[free])
    return points


def _partners(
    graph: sparse.csr_array, free: ndarray, anchors: ndarray, count: int
) -> tuple[ndarray, ndarray]:
    """For each free node, its nearest anchors and then its nearest nodes, and how far they are."""
    partners, lengths = [], []
    for first in range(0, len(free), BATCH):
        distances = dijkstra(graph, directed=False, indices=free[first : first + BATCH])
        near = np.hstack([anchors[_least(distances[:, anchors], count)], _least(distances, NEIGHBOURS)])
        partners.append(near)
        lengths.append(np.take_along_axis(distances, near, axis=1))
    return np.vstack(partners), np.maximum(np.vstack(lengths), graph.data.min())


def _least(values: ndarray, count: int) -> ndarray:
    return np.argpartition(values, min(count, values.shape[1]) - 1, axis=1)[:, :count]


def _between(points: ndarray, distances: ndarray) -> ndarray:
    """A mean of the known points for each row of distances, in which the nearest count most."""
    weights = ~np.isnan(points) / (distances / distances.max() + 1e-9) ** 3
    return (weights * np.nan_to_num(points)).sum(axis=1) / weights.sum(axis=1)


def _skeleton(graph: sparse.csr_array) -> tuple[ndarray, ndarray]:
    """Nodes that lie as far apart as can be, and the distances from them to every node."""
    nodes, distances, nearest = [], [], np.full(graph.shape[0], np.inf)
    for _ in range(min(SKELETON, len(nearest))):
        nodes.append(nearest.argmax())
        distances.append(dijkstra(graph, directed=False, indices=nodes[-1]))
        nearest = np.minimum(nearest, distances[-1])
    return np.array(nodes), np.array(distances)


def _kamada_kawai(distances: ndarray) -> ndarray:
    """At the scale of the distances. It starts from their principal axes, which leaves few crossings."""
    import networkx as nx

    unit = distances / distances.max()
    centred = unit**2 - (unit**2).mean(axis=0)
    values, vectors = np.linalg.eigh(-(centred - centred.mean(axis=1, keepdims=True)) / 2)
    start = vectors[:, -2:] * np.sqrt(np.abs(values[-2:])) @ [1j, 1] + 0.01 * _scatter(len(unit))
    places = nx.kamada_kawai_layout(
        nx.empty_graph(len(unit)),
        dist={i: dict(enumerate(row)) for i, row in enumerate(unit.tolist())},
        pos={i: (point.real, point.imag) for i, point in enumerate(start)},
    )
    points = np.array(list(places.values())) @ [1, 1j]
    return points * distances.sum() / np.abs(points[:, None] - points).sum()


def _fitted(sketch: ndarray, known: ndarray, pinned: ndarray) -> ndarray:
    """The sketch, turned and perhaps mirrored to match the pinned nodes. With none, it lies flat."""
    if not pinned.size:
        sketch = sketch - sketch.mean()
        sketch = sketch * np.exp(-0.5j * np.angle((sketch**2).sum()))
        return -sketch if sketch[0].real > 0 else sketch
    centre = known[pinned].mean()
    images = [image - image[pinned].mean() for image in (sketch, sketch.conj())]
    turns = [np.vdot(image[pinned], known[pinned] - centre) for image in images]
    best = int(np.abs(turns).argmax())
    return centre + images[best] * np.exp(1j * np.angle(turns[best]))


def _scatter(count: int) -> ndarray:
    """Steps of length 1 in all directions, the same every time, to part nodes that start together."""
    return np.exp(2.4j * np.arange(count))
