"""The whole check: feasibility and cost from the tables, and then optimality."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from wagonflow.changes import Changes, Key, label
from wagonflow.check.bound import covers, dual_bound
from wagonflow.check.equations import cost_terms, rows_in_force, total
from wagonflow.check.feasibility import Flows, broken_rules, misreported
from wagonflow.plan import Check, Plan
from wagonflow.text import counted, listed, number

AGREEMENT = 1e-6
"""Objectives must agree to this share of the objective without its penalty, so a penalty hides nothing."""

ROUNDING = 4e-15
"""The share of an objective that floating point cannot tell apart."""

MOST_FAILURES = 10


@dataclass(frozen=True)
class Direct:
    """A linear program's status, and its objective, as a minimisation, in two parts."""

    status: str
    real: float = 0.0
    penalty: float = 0.0


@dataclass(frozen=True)
class Evidence:
    """What a method hands to the check beside its plan. Figures are those of a minimisation.

    `sense` is -1 if the plan's own figures are those of a maximisation. `relaxed` is the linear
    program's result where the plan comes from an integer search.
    """

    changes: Changes = field(default_factory=Changes)
    sense: int = 1
    prices: Mapping[Key, float] | None = None
    direct: Direct | None = None
    relaxed: Direct | None = None


def check_plan(plan: Plan, evidence: Evidence) -> Check | None:
    """The verdict on a plan, or on the claim that there is none. None if nothing could be checked."""
    checker = _Checker(plan, evidence)
    if plan.objective is None:
        checker.no_plan()
    else:
        checker.optimality(checker.tables())
    failures = checker.failures
    if len(failures) > MOST_FAILURES:
        failures = [*failures[:MOST_FAILURES], f"And {len(failures) - MOST_FAILURES:,} more."]
    if not checker.checked and not failures:
        return None
    return Check(tuple(checker.checked), tuple(checker.not_checked), tuple(failures), **checker.figures)


class _Checker:
    def __init__(self, plan: Plan, evidence: Evidence) -> None:
        self.plan, self.evidence, self.changes = plan, evidence, evidence.changes
        self.rows = rows_in_force(plan.problem, self.changes)
        self.costs = cost_terms(plan.problem, self.changes)
        self.checked: list[str] = []
        self.not_checked: list[str] = []
        self.failures: list[str] = []
        self.figures: dict[str, float] = {}

    def expect(self, holds: bool, confirmed: str, failure: str) -> None:
        (self.checked if holds else self.failures).append(confirmed if holds else failure)

    def tables(self) -> Direct:
        """Recompute feasibility and cost, and return the cost."""
        plan, changes = self.plan, self.changes
        flows = Flows(plan, changes)
        self.failures += [*flows.faults, *broken_rules(self.rows, flows.values, changes)]
        self.failures += misreported(plan, self.rows, flows.values)

        parts = {name: total(terms, flows.values) for name, terms in self.costs.items()}
        parts["extension_cost"] += changes.constant
        found = Direct(
            plan.status, sum(cost for name, cost in parts.items() if name != "penalty"), parts["penalty"]
        )
        reported = {
            **(plan.costs or {}),
            "revenue": -(plan.revenue or 0.0),
            "extension_cost": plan.extension_cost,
        }
        reported["objective"] = self.evidence.sense * (plan.objective or 0.0)
        for name, cost in (parts | {"objective": found.real + found.penalty}).items():
            if not abs((reported.get(name) or 0.0) - cost) <= _slack(found) + 1e-13 * abs(cost):
                self.failures.append(f"The plan's {name} is {reported.get(name)}, and its flows give {cost}.")

        if not self.failures:
            self.checked.append(
                "Recomputed from the tables, the flows keep every rule and cost what is reported."
            )
            self.checked += _described(changes)
        return found

    def optimality(self, found: Direct) -> None:
        """Compare the linear program's result with the direct solve or, failing that, with a dual bound."""
        plan, evidence, sense = self.plan, self.evidence, self.evidence.sense
        own = evidence.relaxed or found
        value, what = own.real + own.penalty, "LP bound" if evidence.relaxed else "objective"
        if direct := evidence.direct:
            other = direct.real + direct.penalty
            if direct.status != "optimal":
                self.failures.append(f"The direct solve finds the model {direct.status}.")
            elif own.status == "optimal":
                close = abs(value - other) <= _slack(direct)
                by_parts = abs(own.real - direct.real) <= _slack(direct)
                same = close or (by_parts and abs(own.penalty - direct.penalty) <= 1e-12 * direct.penalty)
                self.expect(
                    same,
                    f"The direct solve agrees with the {what}: {number(sense * other)}.",
                    f"The {what} is {sense * value}, and the direct solve gives {sense * other}.",
                )
            else:
                bound = sense * plan.bound if plan.bound is not None and not evidence.relaxed else other
                self.expect(
                    bound - _slack(direct) <= other <= value + _slack(direct),
                    f"The direct solve gives {number(sense * other)}, between the bound and the {what}.",
                    f"The direct solve gives {sense * other}, outside the bound and the {what}.",
                )
            if direct.status == "optimal" and not evidence.relaxed:
                self.figures["direct_objective"] = sense * other
        elif own.status != "optimal":
            self.not_checked.append("optimality, which is not claimed.")
        elif evidence.prices is None or not covers(self.changes):
            self.not_checked.append(
                "optimality. It rests on the solver's own proof, since the check's shortest paths cannot price "
                "an extension over loaded[d, a]. The method decomposition gives a second solve."
            )
        else:
            self._prove(own, what, evidence.prices)
        if evidence.relaxed:
            self._integer(found, own)

    def _prove(self, own: Direct, what: str, prices: Mapping[Key, float]) -> None:
        value, sense = own.real + own.penalty, self.evidence.sense
        bound = dual_bound(self.plan.problem, self.changes, self.rows, self.costs.values(), prices)
        bound += self.changes.constant
        if bound == float("-inf") and self.changes:
            self.not_checked.append(
                "optimality. It rests on the method's own bound: at its prices, an extension lets a variable "
                "or a loop gain without end, so the check finds no bound."
            )
            return
        given = ", taking the extensions' changes as Pyomo states them" if self.changes else ""
        self.expect(
            abs(value - bound) <= _slack(own),
            f"A dual bound from the prices proves the {what} optimal{given}: {number(sense * bound)}.",
            f"The {what} is {sense * value}, and the dual bound from the prices is {sense * bound}.",
        )
        if abs(bound) < float("inf"):
            self.figures["dual_bound"] = sense * bound

    def _integer(self, found: Direct, relaxed: Direct) -> None:
        above = found.real + found.penalty - relaxed.real - relaxed.penalty
        if relaxed.status == "optimal" and above < -_slack(found):
            self.failures.append(f"The integer plan is better than the LP bound, by {-above}.")
        elif self.plan.status == "optimal" and above > _slack(found):
            self.not_checked.append("that no integer plan is better. That rests on HiGHS's branch and bound.")

    def no_plan(self) -> None:
        """Confirm that the linear program is infeasible or unbounded."""
        plan, evidence = self.plan, self.evidence
        if plan.status == "stopped" or evidence.relaxed:
            return
        if evidence.direct:
            self.expect(
                evidence.direct.status == plan.status,
                f"The direct solve also finds the model {plan.status}.",
                f"The model is called {plan.status}, and the direct solve finds it {evidence.direct.status}.",
            )
        elif plan.status == "infeasible" and evidence.prices and covers(self.changes):
            # With no costs every plan is worth 0, so a bound above 0 shows that there is none.
            bound = dual_bound(plan.problem, self.changes, self.rows, [], evidence.prices)
            self.expect(
                bound > 0,
                "The prices of phase 1 prove, from the tables, that no plan keeps every rule.",
                "The prices of phase 1 do not prove the model infeasible.",
            )


def _slack(result: Direct) -> float:
    return AGREEMENT * max(1.0, abs(result.real)) + ROUNDING * abs(result.penalty)


def _described(changes: Changes) -> list[str]:
    """What the check took from the extensions."""
    added, dropped = [label(row.key) for row in changes.added], sorted(map(label, changes.dropped))
    sentences = [
        (added, f"It tested {counted(len(added), 'added row')}: {listed(added)}."),
        (dropped, f"It waived {counted(len(dropped), 'dropped or replaced row')}: {listed(dropped)}."),
        (
            changes.bounds,
            f"It tested the bounds of {counted(len(changes.bounds), 'new or changed variable')}.",
        ),
        (changes.cost or changes.constant, "It counted the extensions' cost."),
    ]
    return [sentence for applies, sentence in sentences if applies]
