"""Why a demand is not carried in full."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy import ndarray
from scipy import sparse

from wagonflow.changes import Key, label
from wagonflow.lp.program import TOLERANCE
from wagonflow.methods.answer import Answer
from wagonflow.methods.statement import Statement
from wagonflow.network import Network
from wagonflow.plan.limits import Limit
from wagonflow.problem import Demand
from wagonflow.text import listed, number

REASONS = ("limits", "extension", "whole wagons", "stopped", "not worth carrying", "no way back", "no route")
"""With several wagon types, a demand gets the earliest reason that holds for one of them."""


@dataclass(frozen=True)
class _Trip:
    """A load's shortest way out and back, and the arcs on those and on its cheapest way at the prices."""

    km_out: float
    km_back: float
    out: ndarray
    back: ndarray
    priced_out: ndarray


class Explainer:
    """Reads the reasons off the network, the costs and the limits' prices."""

    def __init__(self, statement: Statement, answer: Answer, limits: Mapping[Key, Limit]) -> None:
        self.problem, self.answer, self.limits = statement.problem, answer, limits
        self.changes, self.network = statement.changes, Network(statement.problem)
        self.traction = [limits["traction", a] for a in self.problem.arcs]
        self.priced = answer.status == "optimal" and not answer.integer
        self.duals = np.array([limit.dual or 0.0 for limit in self.traction]) * self.priced
        self.rooms = np.array([limit.room for limit in self.traction])
        self.empty_days = np.array([a.empty_days for a in self.problem.arcs.values()])
        self.rules = _rules_by_subject(statement, answer)

    def explain(self, unmet: Mapping[str, float]) -> dict[str, tuple[str, str]]:
        """For each of these demands, one of `REASONS` and a sentence."""
        found = defaultdict(list)
        for load, trip in self._trips([d for ds in self.problem.loads.values() for d in ds.values() if d.id in unmet]):
            found[load.id].append((load.wagon_type, *self._reason(load, trip, unmet[load.id])))
        reasons = {}
        for d, options in found.items():
            sentences = [why for _, _, why in options]
            why = sentences[0] if len(set(sentences)) == 1 else " ".join(f"In {k}: {why}" for k, _, why in options)
            reasons[d] = min((reason for _, reason, _ in options), key=REASONS.index), why
        return reasons

    def _trips(self, loads: Sequence[Demand]) -> Iterator[tuple[Demand, _Trip]]:
        network = self.network
        starts, ends = (network.stations(d.origin for d in loads), network.stations(d.destination for d in loads))
        routes = network.shortest(network.km, np.append(starts, ends), np.append(ends, starts))
        km = np.where(np.diff(routes.indptr), routes.T @ network.km, np.inf)
        arcs, count = _by_column(routes), len(loads)
        wagons = [self.problem.wagons[d.wagon_type] for d in loads]
        per_km = np.array([wagon.loaded_cost_per_km for wagon in wagons])
        gross_t = np.array([wagon.tare_t + d.payload_t for wagon, d in zip(wagons, loads, strict=True)])
        priced = _by_column(network.cheapest(self.duals, per_km / gross_t, starts, ends, np.full(count, np.inf))[0])
        for i, load in enumerate(loads):
            yield load, _Trip(km[i], km[count + i], arcs[i], arcs[count + i], priced[i])

    def _reason(self, load: Demand, trip: _Trip, unmet: float) -> tuple[str, str]:
        problem, wagon = self.problem, self.problem.wagons[load.wagon_type]
        if trip.km_out == np.inf:
            return "no route", f"No open route leads from {load.origin} to {load.destination}."
        if trip.km_back == np.inf and ("balance", load.wagon_type, load.destination) not in self.changes.dropped:
            return ("no way back", f"No open route takes the wagons back from {load.destination} to {load.origin}.")
        running = (
            trip.km_out * wagon.loaded_cost_per_km + np.nan_to_num(trip.km_back, posinf=0) * wagon.empty_cost_per_km
        )
        cost = load.cost_per_t + running / load.payload_t
        worth = problem.penalty_per_t(load.id) + load.tariff_per_t * (problem.settings.objective == "profit")
        if cost >= worth - TOLERANCE:
            return "not worth carrying", (
                f"A tonne costs {number(cost)} with the empty return, and is worth {number(worth)} "
                "in tariff and penalty saved."
            )
        if self.answer.integer and unmet < load.payload_t - TOLERANCE:
            return ("whole wagons", f"The {number(unmet)} t left do not fill a wagon of {number(load.payload_t)} t.")
        rules = sorted({*self.rules["demand", load.id], *self.rules["type", load.wagon_type]})
        also = f"the extension's {listed(rules, 3)}" if rules else ""
        if names := self._in_the_way(load, trip):
            return "limits", f"Shut out by {listed(names, 4)}{also and '; see also ' + also}."
        if self.changes:
            return "extension", f"Held back by {also or 'a change that an extension made'}."
        if self.answer.status != "optimal":
            return "stopped", "The search stopped before it placed this demand."
        return "limits", "No room is left for the wagons' way back."

    def _in_the_way(self, load: Demand, trip: _Trip) -> list[str]:
        """The dearest limits on its way, each with its price a tonne; without prices, those that are full."""
        wagon, fleet = self.problem.wagons[load.wagon_type], self.limits["fleet", load.wagon_type]
        hauled = dict.fromkeys(trip.back.tolist(), wagon.tare_t) if self.problem.settings.empties_use_traction else {}
        hauled |= dict.fromkeys([*trip.priced_out.tolist(), *trip.out.tolist()], wagon.tare_t + load.payload_t)
        days = load.loaded_days + self.empty_days[trip.back].sum()
        tight = self.duals > TOLERANCE if self.priced else self.rooms < wagon.tare_t + load.payload_t
        needs = [(f"section {self.traction[a].name}", self.traction[a], t) for a, t in hauled.items() if tight[a]]
        needs.append((f"the {fleet.name} fleet", fleet, days))
        if not self.priced:
            return [name for name, limit, need in needs if limit.room < need - TOLERANCE]
        prices = [(limit.worth * need / load.payload_t, name) for name, limit, need in needs]
        return [
            f"{name} ({number(price)} a tonne)" for price, name in sorted(prices, reverse=True) if price > TOLERANCE
        ]


def _by_column(routes: sparse.csc_array) -> list[ndarray]:
    return [routes.indices[start:end] for start, end in pairwise(routes.indptr.tolist())]


def _rules_by_subject(statement: Statement, answer: Answer) -> defaultdict[tuple[str, str], set[str]]:
    """The extensions' rows that have a price, and their bounds, under each demand and type that they touch."""
    assert answer.x is not None
    rules: defaultdict[tuple[str, str], set[str]] = defaultdict(set)

    def file(name: str, variables: Iterable[Key]) -> None:
        for key in variables:
            if key[0] in ("carried", "loaded", "unmet"):
                rules["demand", key[1 if key[0] == "unmet" else 2]].add(name)
            elif key[0] != "added":
                rules["type", key[1]].add(name)

    for row, i in zip(statement.changes.added, statement.added_rows, strict=True):
        if answer.duals is not None and abs(answer.duals[i]) > TOLERANCE:
            file(label(row.key), row.terms)
    for key, (_, upper) in statement.changes.bounds.items():
        if answer.x[statement.columns[key]] >= upper - TOLERANCE:
            file(f"bound on {label(key)}", [key])
    return rules
