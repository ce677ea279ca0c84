"""A good first set of routes: the shortest ones, and then detours around the sections that they overload."""

import numpy as np
from numpy import ndarray
from scipy import sparse

from wagonflow.network import Network

ROUNDS = 7
FIRST_TOLL = 0.02
"""As a share of the mean length of an arc."""

STEEPNESS = 2.2
"""Each round multiplies a toll by exp(this · its arc's overload), with the overload at most 100%."""

CROWDED = 0.6
"""The share of its capacity from which an arc is likely to bind."""


def first_routes(
    network: Network, starts: ndarray, ends: ndarray, gross_t: ndarray, capacity_t: ndarray
) -> tuple[list[sparse.csc_array], ndarray]:
    """A route for each start and end in each round, and which arcs stay crowded if `gross_t` all move."""
    least = FIRST_TOLL * max(1.0, network.km.sum() / max(1, len(network.km)))
    tolls, rounds, usual = np.zeros(len(network.km)), [], None
    for _ in range(ROUNDS):
        rounds.append(network.shortest(network.km + tolls, starts, ends))
        use = (rounds[-1] @ gross_t) / capacity_t.clip(min=1e-9)
        usual = use if usual is None else 0.7 * usual + 0.3 * use
        if (use <= 1).all():
            break
        tolls = (tolls.clip(min=least) * np.exp(STEEPNESS * (use - 1).clip(-1, 1))).clip(min=least)
    return rounds, np.asarray(usual) >= CROWDED
