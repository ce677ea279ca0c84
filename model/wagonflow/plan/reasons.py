"""Why a demand is not carried in full.

If some round trip of it would pay, and it is still left behind, then limits on that trip are full: those are the
reason. The trip is the cheapest one at the plan's prices if that pays, and otherwise the cheapest one at cost.

A change to the model can reward a trip, as a floor on traffic does, or optimise something else. The workbook's costs
then do not tell what is worth carrying, so less is said.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cache
from itertools import pairwise

import numpy as np
from numpy import ndarray
from scipy import sparse

from wagonflow.evidence import Key
from wagonflow.formulation import family_of
from wagonflow.lp.tolerances import FEASIBILITY
from wagonflow.methods.method import MethodResult
from wagonflow.plan.limits import FULL, Limit
from wagonflow.plan.trips import Trips
from wagonflow.text import listed, number

REASONS = ("limits", "extension", "whole wagons", "stopped", "no gain", "not worth carrying", "no way back", "no route")
"""With several wagon types, a demand gets the earliest reason that holds for one of them."""

MOST_NAMED = 6


class Explainer:
    """Reads the reasons off the network, the costs and the limits' prices."""

    def __init__(self, result: MethodResult, limits: Mapping[Key, Limit], whole_wagons: bool) -> None:
        self.result, self.model, self.whole_wagons = result, result.model, whole_wagons
        self.trips, self.rules = Trips(result.model, result.loads()), _Rules(result, limits, whole_wagons)

    def explain(self, unmet: Mapping[str, float]) -> dict[str, tuple[str, str]]:
        """For each of these demands, one of `REASONS` and a sentence."""
        loads, cost = self.trips.loads, self.model.program.cost
        which = np.array([i for i, d in enumerate(loads.demands) if d.id in unmet])
        at_cost = self.trips.cheapest(cost, which)
        at_prices = self.trips.cheapest(self.rules.priced(cost), which) if self.result.is_priced else at_cost
        plain, priced = (sparse.csc_array(legs.out + legs.back) for legs in (at_cost, at_prices))
        trips = sparse.hstack([plain, priced], format="csc")[:, np.arange(len(which)) + len(which) * self._pays(priced)]
        figures = zip(self._pays(trips), plain.T @ cost, self.rules.uses(trips), strict=True)

        rewarded = set(loads.wagon_type[which[self.rules.eases(plain) | self.rules.eases(priced)]].tolist())
        found = defaultdict(list)
        for i, (load, (pays, net_cost, uses)) in enumerate(zip(which.tolist(), figures, strict=True)):
            d = loads.demands[load]
            if not (at_cost.has_route[i] and at_cost.has_way_back[i]):
                reason = self._cut_off(load, back=at_cost.has_route[i])
            elif pays:
                reason = self._held_back(load, uses, unmet[d.id])
            elif self.model.changes.replaces_objective or loads.wagon_type[load] in rewarded:
                reason = self._no_gain(uses)
            else:
                reason = self._does_not_pay_alone(load, net_cost, unmet[d.id])
            found[d.id].append((d.wagon_type, *reason))
        reasons = {}
        for name, options in found.items():
            sentences = [why for _, _, why in options]
            why = sentences[0] if len(set(sentences)) == 1 else " ".join(f"In {k}: {why}" for k, _, why in options)
            reasons[name] = min((reason for _, reason, _ in options), key=REASONS.index), why
        return reasons

    def _pays(self, steps: sparse.csc_array) -> ndarray:
        cost = self.model.program.cost
        return steps.T @ cost - self.rules.rewards(steps) < -FEASIBILITY * (abs(steps).T @ abs(cost))

    def _cut_off(self, load: int, back: bool) -> tuple[str, str]:
        d, (causes, by_extension) = self.trips.loads.demands[load], self.trips.closures(load, back)
        way = (
            f"takes the wagons back from {d.destination} to {d.origin}"
            if back
            else f"leads from {d.origin} to {d.destination}"
        )
        reason = "extension" if by_extension else "no way back" if back else "no route"
        return reason, f"No open route {way}{causes and ': ' + causes}."

    def _no_gain(self, uses: list[tuple[int, float]]) -> tuple[str, str]:
        full = [self.rules.name(rule) for rule, _ in uses if not self.rules.gives_way(rule)]
        binding = f" On its round trip, these bind: {listed(full, MOST_NAMED)}." if full else ""
        if self.result.solution.status != "optimal":
            return "stopped", f"The search stopped before it placed this demand.{binding}"
        return "no gain", f"No plan that carries more of it has a better objective.{binding}"

    def _does_not_pay_alone(self, load: int, net_cost: float, unmet: float) -> tuple[str, str]:
        loads, problem = self.trips.loads, self.model.problem
        d = loads.demands[load]
        if backhaul := self.trips.with_backhaul(load, self.result.solution.x):
            trip = sparse.csc_array(backhaul[0][:, None])
            if self._pays(trip)[0]:
                reason, why = self._held_back(load, next(self.rules.uses(trip)), unmet)
                if backhaul[1]:
                    return reason, f"{why} It pays only if its wagons come back with {listed(backhaul[1], 3)}."
                return reason, f"{why} It pays only in wagons that run that way already."
        worth = problem.penalty_per_t(d.id) + d.tariff_per_t * (problem.settings.objective == "profit")
        return "not worth carrying", (
            f"A tonne costs {number(worth + net_cost / d.payload_t)} with the empty return, "
            f"and is worth {number(worth)} in tariff and penalty saved."
        )

    def _held_back(self, load: int, uses: list[tuple[int, float]], unmet: float) -> tuple[str, str]:
        payload_t, rules = self.trips.loads.demands[load].payload_t, self.rules
        if self.whole_wagons and unmet < payload_t * (1 - FULL):
            return "whole wagons", f"The {number(unmet)} t left do not fill a wagon of {number(payload_t)} t."
        charges = sorted(((rules.worth[rule] * abs(use) / payload_t, rule) for rule, use in uses), key=lambda c: -c[0])
        behind = dict.fromkeys(cap for rule, use in uses for cap in rules.behind(rule, use > 0))
        named = {rule: rules.name(rule) for rule in behind}
        for charge, rule in charges:
            if charge or not (self.result.is_priced and rules.gives_way(rule)):
                named[rule] = rules.name(rule) + (f" ({number(charge)} a tonne)" if charge else "")
        if named:
            decisive = [rule for rule in named if rules.worth[rule]] or named
            reason = "limits" if any(map(rules.is_the_workbooks, decisive)) else "extension"
            names = [*named.values(), *(name for rule in named for name in rules.tied_with(rule))]
            return reason, f"Shut out by {listed(names, MOST_NAMED)}."
        if self.result.solution.status != "optimal":
            return "stopped", "The search stopped before it placed this demand."
        if self.model.changes:
            return "extension", "Held back by a change to the model."
        return "limits", "No room is left for the wagons' way back."


class _Rules:
    """Whatever can stop a trip, as the rows of one matrix: traction, fleets, and the extensions' rows and bounds."""

    def __init__(self, result: MethodResult, limits: Mapping[Key, Limit], whole_wagons: bool) -> None:
        model, x, program = result.model, result.solution.x, result.model.program
        keys = {i: key for key, i in model.added_rows.items()}
        keys |= {i: key for key, i in model.limits.items()}
        rows, bounded = list(keys), [model.columns[key] for key in model.changes.bounds]
        self._keys, self._limits, self._count = [*keys.values(), *model.changes.bounds], limits, len(rows)
        self._matrix = sparse.vstack(
            [program.matrix[rows], sparse.eye_array(len(x), format="csr")[bounded]], format="csc"
        )
        self._by_row, self._is_added = self._matrix.tocsr(), model.is_added
        self._is_integer, self._own = model.linear.integer, model.contraction

        activity, self._whole_wagons = self._matrix @ x, whole_wagons
        rounding = FULL * (abs(self._matrix) @ abs(x))
        self._above = np.append(program.row_upper[rows], program.upper[bounded]) - activity - rounding
        self._below = activity - np.append(program.row_lower[rows], program.lower[bounded]) - rounding
        self._duals = np.zeros(len(self._keys))
        if result.is_priced:
            entries = [result.entry_prices.get(key, 0.0) for key in model.changes.bounds]
            self._duals = np.append(result.solution.duals[rows], entries)
        self.worth = [
            limits[key].worth if result.is_priced and i < len(rows) and key in limits else abs(dual)
            for i, (key, dual) in enumerate(zip(self._keys, self._duals.tolist(), strict=True))
        ]
        self._is_priced = result.is_priced
        self._is_change = np.array([key not in model.rows or key in model.changes.dropped for key in self._keys], bool)
        self.behind, self.tied_with = cache(self._behind), cache(self._tied_with)

    def priced(self, cost: ndarray) -> ndarray:
        return cost - self._matrix.T @ self._duals

    def rewards(self, steps: sparse.csc_array) -> ndarray:
        """What each step earns at the duals of the changed rules that it eases:  Σ max(0, dual · use)."""
        earned = sparse.csc_array(sparse.diags_array(self._duals * self._is_change) @ self._matrix @ steps)
        earned.data = earned.data.clip(min=0)
        return earned.sum(axis=0)

    def eases(self, steps: sparse.csc_array) -> ndarray:
        """Whether each step makes room in a changed rule that binds. With no duals, any that is full may."""
        if self._is_priced:
            return self.rewards(steps) > 0
        use = sparse.csc_array(self._matrix[: self._count] @ steps)
        use.data = 1.0 * (self._stops(use.indices, -use.data) & self._is_change[use.indices] & (use.data != 0))
        return use.sum(axis=0) > 0

    def uses(self, steps: sparse.csc_array) -> Iterator[list[tuple[int, float]]]:
        """For each step, the rules that have no room for it, with what it would add to each."""
        use = sparse.csc_array(self._matrix @ steps)
        use.data[~self._stops(use.indices, use.data, abs(use.data) * self._whole_wagons * (1 - FULL))] = 0.0
        use.data[self._duals[use.indices] * use.data > 0] = 0.0  # an equation that rewards the step
        use.eliminate_zeros()
        use.sort_indices()
        pairs = list(zip(use.indices.tolist(), use.data.tolist(), strict=True))
        return (pairs[start:end] for start, end in pairwise(use.indptr.tolist()))

    def _stops(self, rules: ndarray, change: ndarray, need: ndarray | float = 0.0) -> ndarray:
        return np.where(change > 0, self._above[rules], self._below[rules]) <= need

    def _levers(self, rule: int) -> list[tuple[int, float]]:
        """The added variables in a row, with their coefficients."""
        span = slice(*self._by_row.indptr[rule : rule + 2])
        terms = zip(self._by_row.indices[span].tolist(), self._by_row.data[span].tolist(), strict=True)
        return [(j, a) for j, a in terms if self._is_added[j]] if rule < self._count else []

    def gives_way(self, rule: int) -> bool:
        """Whether a row only passes a trip on to an added variable. Without a price, it then stops nothing."""
        return self._keys[rule] not in self._limits and bool(self._levers(rule))

    def _behind(self, rule: int, rises: bool) -> list[int]:
        """The full rules that keep added variables from making room in this one, as a cap on locomotives does."""
        found, queue, seen = [], [(rule, rises)], {rule}
        for row, rising in queue:
            is_equality = max(self._above[row], self._below[row]) <= 0
            for j, a in self._levers(row):
                direction, span = -np.sign(a) * (1 if rising else -1), slice(*self._matrix.indptr[j : j + 2])
                if direction < 0 and not is_equality:  # that would only take it from other traffic
                    continue
                others, change = self._matrix.indices[span], direction * self._matrix.data[span]
                stops = self._stops(others, change, abs(change) * self._is_integer[j] * (1 - FULL))
                for other, by in zip(others[stops].tolist(), change[stops].tolist(), strict=True):
                    if other not in seen:
                        seen.add(other)
                        queue.append((other, by > 0))
                        found += [] if self.gives_way(other) else [other]
        return found

    def is_the_workbooks(self, rule: int) -> bool:
        return rule < self._count and not self._keys[rule].is_added

    def _tied_with(self, rule: int) -> list[str]:
        """The other sections of a chain that are as tight as the one that names it."""
        return [family_of(key).in_words(self._own.whole, key) for key in self._own.own_keys(self._keys[rule])[1:]]

    def name(self, rule: int) -> str:
        key = self._keys[rule]
        if rule < self._count:
            return family_of(key).in_words(self._own.whole, self._own.own_keys(key)[0])
        return f"the added bound on {key.label}"
