"""The two-stage program (Birge and Louveaux, "Introduction to Stochastic Programming", chapter 3).

    minimise  c·x + risk(Q_s(x)),    0 <= x <= most,  and whole where an investment has a step

Q_s(x) is the optimum of the daily model in future s, with its limits raised by x. A profit counts as a negative
cost. x counts *lots*: steps where an investment has them, and otherwise wagons or tonnes a day.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyomo.core as pyo
from numpy import ndarray

from wagonflow.formulation import Expression, Model
from wagonflow.lp.tolerances import FEASIBILITY, INFINITE
from wagonflow.problem import Investment


@dataclass(frozen=True)
class FirstStage:
    """What is on offer, and how the futures count: by their mean, or by the mean of their worst share `tail`."""

    investments: tuple[Investment, ...]
    probabilities: ndarray
    tail: float

    @cached_property
    def lot_size(self) -> ndarray:
        return np.array([investment.step or 1.0 for investment in self.investments])

    @cached_property
    def lot_cost(self) -> ndarray:
        return self.lot_size * [investment.cost_per_day for investment in self.investments]

    @cached_property
    def is_lumpy(self) -> ndarray:
        return np.array([investment.step is not None for investment in self.investments])

    @cached_property
    def most_lots(self) -> ndarray:
        most = np.array([np.inf if i.most is None or i.most >= INFINITE else i.most for i in self.investments])
        return np.where(self.is_lumpy, np.floor(most / self.lot_size + FEASIBILITY), most)

    def most_up_to(self, amount: float) -> ndarray:
        """All the lots on offer, but no more of each than make this many wagons or tonnes a day."""
        return self.most_lots.clip(max=amount / self.lot_size)

    def allowed(self, lots: ndarray) -> ndarray:
        """The least choice on offer that has these lots, or comes nearest to it."""
        return np.where(self.is_lumpy, np.ceil(lots - FEASIBILITY), lots).clip(0, self.most_lots) + 0.0


def two_stage(stage: FirstStage, second_stage: Callable[[Model], Sequence[Expression]]) -> Model:
    """The program around any `second_stage`, which adds its rows to the model and returns each future's cost."""
    model = pyo.ConcreteModel(name="invest")
    model.lots = pyo.Var(
        range(len(stage.investments)),
        domain=lambda _, i: pyo.Integers if stage.is_lumpy[i] else pyo.Reals,
        bounds=lambda _, i: (0, float(stage.most_lots[i])),
    )
    risk = add_risk(model, second_stage(model), stage.probabilities.tolist(), stage.tail)
    model.objective = pyo.Objective(expr=investment_cost(stage, model.lots) + risk)
    return model


def investment_cost(stage: FirstStage, lots: Expression) -> Expression:
    """c·x                                                                              [money/day]"""
    return pyo.quicksum(cost * lots[i] for i, cost in enumerate(stage.lot_cost.tolist()))


def add_risk(model: Model, costs: Sequence[Expression], probabilities: Sequence[float], tail: float) -> Expression:
    """The mean Σ p_s·Q_s, or the conditional value at risk in the form of Rockafellar and Uryasev (2000):

    CVaR = min  t + Σ p_s·excess_s / tail,    excess_s >= Q_s - t,  excess_s >= 0       [money/day]
    """
    futures = [s for s, p in enumerate(probabilities) if p]
    if tail == 1:
        return pyo.quicksum(probabilities[s] * costs[s] for s in futures)
    model.value_at_risk = t = pyo.Var()
    model.excess = excess = pyo.Var(futures, domain=pyo.NonNegativeReals)
    model.beyond = pyo.Constraint(futures, rule=lambda _, s: excess[s] >= costs[s] - t)
    return t + pyo.quicksum(min(1.0, probabilities[s] / tail) * excess[s] for s in futures)  # no weight passes 1


def risk_weights(costs: ndarray, probabilities: ndarray, tail: float) -> ndarray:
    """q, with risk = q·costs. The dearest futures count in full until their probabilities fill the tail."""
    if tail == 1:
        return probabilities
    dearest_first = np.argsort(-costs, kind="stable")
    filled = np.cumsum(probabilities[dearest_first]).clip(max=tail)
    weights = np.zeros(len(costs))
    weights[dearest_first] = np.diff(filled, prepend=0.0) / tail
    return weights
