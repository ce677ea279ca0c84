"""From a study, however far it came, to its result."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy.special import stdtrit

from wagonflow.studies.invest.model import FirstStage, risk_weights
from wagonflow.studies.invest.recourse import Outcome
from wagonflow.studies.invest.result import InvestmentPlan
from wagonflow.studies.invest.second_stage import limit_in, limit_of
from wagonflow.studies.invest.steps import Study
from wagonflow.studies.invest.trials import Trial


def assemble(study: Study, options: Mapping[str, Any], stopped_by: str | None) -> InvestmentPlan:
    """`stopped_by` is what ended the workers early, if anything did."""
    trials, check, sense = study.trials, study.verdict.check, study.trials.search.sense
    result = InvestmentPlan(
        problem=trials.job.futures.base,
        options=options,
        status=study.verdict_on_all or "stopped",
        method=study.method,
        conflict=tuple(study.conflict),
        check=check if study.is_checked or check.failures else None,
        stopped_by=stopped_by or ("time limit" if study.timed_out else None),
        seconds=trials.search.clock.elapsed,
        _rows={"investments": [], "scenarios": []},
        _history=tuple(trials.search.history),
    )
    if not (best := study.choice or trials.best):
        return result
    is_proved = best.is_within(trials.bound, 0.0) and check.passed and (study.is_checked or not options["check"])
    is_within_gap = not is_proved and options["gap"] > 0 and best.is_within(trials.bound, options["gap"])

    def gain(worse: float, better: float) -> float | None:
        return None if worse == np.inf else worse - better if worse - better > best.slack / 100 else 0.0

    return replace(
        result,
        status="optimal" if is_proved else "feasible",
        stopped_by=result.stopped_by or ("gap" if is_within_gap else None),
        objective=_signed(sense, best.objective),
        bound=_signed(sense, min(trials.bound, best.objective)),
        investment_cost=float(trials.stage.lot_cost @ best.lots),
        objective_without=_signed(sense, study.nothing.objective) if study.nothing else None,
        vss=gain(study.base_choice.objective, best.objective) if study.base_choice else None,
        evpi=None if study.foresight is None else gain(best.objective, study.foresight),
        out_of_sample=estimate(trials.stage, study.fresh, sense) if study.fresh else None,
        _rows={"investments": list(_investments(study, best)), "scenarios": list(_scenarios(study, best))},
        _plan_in=partial(replace(trials.job, _kept={}).full_plan, best.lots),
        _tried_base_choice=study.base_choice is not None,
    )


def _investments(study: Study, best: Trial) -> Iterator[dict[str, Any]]:
    stage, base = study.trials.stage, study.trials.job.futures.base
    for offer, amount in zip(stage.investments, (best.lots * stage.lot_size).tolist(), strict=True):
        yield {
            "id": offer.id,
            "wagon_type": offer.wagon_type,
            "section": offer.section,
            "amount": amount,
            "unit": "wagons" if offer.section is None else "t/day",
            "cost": amount * offer.cost_per_day,
            "limit": limit_in(base, limit_of(offer)),
            "most": offer.most,
        }


def _scenarios(study: Study, best: Trial) -> Iterator[dict[str, Any]]:
    stage, sense = study.trials.stage, study.trials.search.sense
    weights = risk_weights(np.array([outcome.cost for outcome in best.outcomes]), stage.probabilities, stage.tail)
    for s, future in enumerate(study.trials.futures):
        outcome, without = (study.planned or best).outcomes[s], study.nothing and study.nothing.outcomes[s]
        yield {
            "name": future.name,
            "probability": future.probability,
            "weight": float(weights[s]),
            "objective": _signed(sense, outcome.cost),
            "objective_without": without and _signed(sense, without.cost),
            "tonnes_carried": outcome.tonnes_carried,
            "tonnes_carried_without": without and without.tonnes_carried,
            "tonnes_unmet": outcome.tonnes_unmet,
            "penalty": outcome.penalty,
            "status_without": without and ("optimal" if without.cost < np.inf else without.status),
        }


def estimate(stage: FirstStage, outcomes: Sequence[Outcome], sense: int) -> dict[str, Any]:
    """The objective over the fresh samples that have a plan, with Student's 95% interval.

    It is the mean of  c·x + t + max(0, Q - t) / tail,  where t is the cost at which the tail begins.
    """
    costs = np.array([outcome.cost for outcome in outcomes if outcome.cost < np.inf])
    count, figures = len(costs), [None, None, None]
    if count > 1:
        t = costs[risk_weights(costs, np.full(count, 1 / count), stage.tail) > 1e-12].min()
        terms = sense * (stage.lot_cost @ outcomes[0].lots + t + (costs - t).clip(min=0) / stage.tail)
        half = stdtrit(count - 1, 0.975) * terms.std(ddof=1) / count**0.5
        figures = (terms.mean() + np.array([0, -half, half])).tolist()
        figures[1:] = figures[1:] if stage.tail * count >= 2 else [None, None]  # one cost in the tail has no spread
    named = dict(zip(("objective", "low", "high"), figures, strict=True))
    return {"samples": len(outcomes), "infeasible": len(outcomes) - count, **named}


def _signed(sense: int, cost: float) -> float | None:
    return sense * float(cost) + 0.0 if np.isfinite(cost) else None
