"""Runs of arcs through stations where nothing branches, starts or ends.

A real railway is mostly such stations, and shortest paths are far quicker without them.
"""

from dataclasses import dataclass

import numpy as np
from numpy import ndarray
from scipy import sparse


@dataclass(frozen=True)
class Chains:
    """A smaller graph with the same shortest routes between its `size` nodes.

    `node` gives each station's node, or -1. `arcs` has a column for each chain, with 1 on its arcs.
    """

    size: int
    node: ndarray
    tail: ndarray
    head: ndarray
    arcs: sparse.csc_array


def contract(stations: int, tail: ndarray, head: ndarray, kept: ndarray) -> Chains:
    """Leave out each station, bar those in `kept`, that has just an arc to and from each of two neighbours."""
    leaving: list[dict[int, int]] = [{} for _ in range(stations)]
    arriving: list[set[int]] = [set() for _ in range(stations)]
    tails, heads = tail.tolist(), head.tolist()
    for arc, (start, end) in enumerate(zip(tails, heads, strict=True)):
        leaving[start][end] = arc
        arriving[end].add(start)
    passing = np.bincount(np.append(tail, head), minlength=stations) == 4
    passing &= [len(out) == 2 and out.keys() == into for out, into in zip(leaving, arriving, strict=True)]
    passing[kept] = False

    first, arcs, ends = np.flatnonzero(~passing[tail]), [], [0]
    for arc in first.tolist():
        arcs.append(arc)
        while passing[heads[arcs[-1]]]:
            arcs.append(next(out for to, out in leaving[heads[arcs[-1]]].items() if to != tails[arcs[-1]]))
        ends.append(len(arcs))
    node, members = np.where(passing, -1, np.cumsum(~passing) - 1), np.array(arcs, dtype=int)
    last = members[np.array(ends[1:], dtype=int) - 1]
    matrix = sparse.csc_array((np.ones(len(members)), members, ends), shape=(len(tail), len(first)))
    return Chains(int((~passing).sum()), node, node[tail[first]], node[head[last]], matrix)
