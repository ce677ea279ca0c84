"""The loads of a statement as arrays, and what a route of one adds to the model.

A *load* is a demand in one wagon type.
"""

from collections import defaultdict

import numpy as np
from numpy import ndarray
from scipy import sparse

from wagonflow.methods.statement import Statement
from wagonflow.network import Network


class Loads:
    """Loads go by wagon type, and then in the demands' order.

    Attributes:
        carried: each load's column in the statement.
        gross_t: the weight of one of its loaded wagons.
    """

    def __init__(self, statement: Statement, network: Network) -> None:
        problem, column = statement.problem, statement.columns
        loads = [(k, d) for k, demands in problem.loads.items() for d in demands.values()]
        position = {k: i for i, k in enumerate(problem.wagons)}
        self.count = len(loads)
        self.carried = np.array([column["carried", k, d.id] for k, d in loads], dtype=int)
        self.gross_t = np.array([d.payload_t + problem.wagons[k].tare_t for k, d in loads], dtype=float)
        self.origin = network.stations(d.origin for _, d in loads)
        self.destination = network.stations(d.destination for _, d in loads)
        self._km, self._columns = network.km, len(statement.variables)
        self._type = np.array([position[k] for k, _ in loads], dtype=int)
        self._routed_t = np.array([[column["routed_t", k, a] for a in problem.arcs] for k in position], dtype=int)
        self._routed_km = np.array([column["routed_km", k] for k in position], dtype=int)

    def per_km(self, priced: ndarray) -> ndarray:
        """What a wagon of each load pays for a km, given the priced cost of every column."""
        return priced[self._routed_km[self._type]]

    def by_tolls(self, priced: ndarray) -> list[tuple[ndarray, ndarray]]:
        """What a gross tonne pays on each arc, with the loads that pay it. Only extensions set types apart."""
        tolls, types = priced[self._routed_t], defaultdict(list)
        for k in np.unique(self._type):
            types[tolls[k].tobytes()].append(k)
        return [(tolls[alike[0]], np.flatnonzero(np.isin(self._type, alike))) for alike in types.values()]

    def sums(self, loads: ndarray, flows: sparse.csc_array) -> sparse.csc_array:
        """What each column of flows on arcs adds to the stand-in variables of its load's type."""
        entries, types = flows.tocoo(), self._type[loads]
        rows = np.append(self._routed_t[types[entries.col], entries.row], self._routed_km[types])
        amounts = np.append(entries.data * self.gross_t[loads][entries.col], flows.T @ self._km)
        places = rows, np.append(entries.col, np.arange(len(loads)))
        return sparse.csc_array((amounts, places), shape=(self._columns, len(loads)))
