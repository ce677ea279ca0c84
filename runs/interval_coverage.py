"""How often the intervals of `invest --samples` hold the truth: python runs/interval_coverage.py [TRIALS]

The railway is a newsvendor's. One section hauls between 800 and 2,400 t a day, uniformly, and the demand needs 1,500.
So each sample's cost, the best choice for some samples and a choice's true cost all have closed forms. They stand in
for the solver, and the intervals are wagonflow's own. A test holds these forms to what `invest` gives on `railway()`.
"""

import sys
from dataclasses import dataclass

import numpy as np

from wagonflow.problem import Demand, Investment, Problem, Section, Settings, Spread, WagonType
from wagonflow.studies.invest.estimate import out_of_sample
from wagonflow.studies.invest.model import FirstStage
from wagonflow.studies.invest.recourse import Outcome

LEAST, MOST, NEEDED = 800.0, 2400.0, 1500.0  # gross t/day
TONNES, NET_SHARE, PRICE = 1000.0, 50 / 75, 6.5
WIDEN = Investment(id="widen", section="S1", cost_per_day=PRICE)


@dataclass(frozen=True)
class Newsvendor:
    """A tonne costs 1 to carry, give or take the share `noise`, and `penalty` to leave behind."""

    tail: float = 1.0
    penalty: float = 100.0
    noise: float = 0.0

    def railway(self):
        line = Section(id="S1", from_station="A", to_station="B", km=0, capacity_t=(LEAST + MOST) / 2, empty_days=1)
        trip = {"origin": "A", "destination": "B", "payload_t": 50, "loaded_days": 1, "wagon_type": "W"}
        return Problem(
            sections=[line],
            demands=[Demand(id="P1", product="ore", tonnes_per_day=TONNES, cost_per_t=1, **trip)],
            wagons=[WagonType(wagon_type="W", fleet=None, tare_t=25)],
            settings=Settings(unmet_penalty_per_t=self.penalty),
            spreads=[
                Spread(sheet="sections", column="capacity_t", percent=50),
                Spread(sheet="demands", column="cost_per_t", percent=100 * self.noise),
            ],
            investments=[WIDEN],
        )

    def outcomes(self, amount, capacities, costs_per_t):
        unmet = NET_SHARE * (NEEDED - capacities - amount).clip(min=0)
        costs, lots = costs_per_t * (TONNES - unmet) + self.penalty * unmet, np.array([amount])
        return [Outcome(status="optimal", lots=lots, cost=c, tonnes_unmet=t) for c, t in zip(costs, unmet, strict=True)]

    def choice(self, capacities):
        """Widen for one sample after another, from the best, until those that are left would not repay it."""
        worth = NET_SHARE * (self.penalty - 1) / self.tail / len(capacities)  # of a tonne, in one short sample
        left_short = int(PRICE / worth)
        return max(0.0, NEEDED - np.sort(capacities)[left_short])

    def true_cost(self, amount):
        """The shortfall is uniform, so its mean over the tail is that of a triangle. With noise, only the mean's."""
        worst = max(0.0, NEEDED - LEAST - amount)
        mildest = max(0.0, worst - self.tail * (MOST - LEAST))
        unmet = NET_SHARE * (worst**2 - mildest**2) / (2 * (MOST - LEAST) * self.tail)
        return PRICE * amount + TONNES + (self.penalty - 1) * unmet

    def study(self, random, samples, fresh):
        """The amount that is chosen, and its `out_of_sample`. The base case needs nothing, and buys nothing."""
        capacities = random.uniform(LEAST, MOST, samples + fresh)
        costs_per_t = 1 + self.noise * random.uniform(-1, 1, samples + fresh)
        used, new = (capacities[:samples], costs_per_t[:samples]), (capacities[samples:], costs_per_t[samples:])
        amount, stage = self.choice(used[0]), FirstStage((WIDEN,), np.ones(1), self.tail)
        outcomes = self.outcomes(amount, *new), self.outcomes(0.0, *new), self.outcomes(0.0, *used)
        return amount, out_of_sample(stage, *outcomes, sense=1)


def coverage(case, samples, fresh, trials):
    """For the objective and for the VSS: a flag for each interval that was given, which says if it held the truth."""
    random, held = np.random.default_rng(0), {"": [], "vss_": []}
    for _ in range(trials):
        amount, found = case.study(random, samples, fresh)
        truths = {"": case.true_cost(amount), "vss_": case.true_cost(0.0) - case.true_cost(amount)}
        for prefix, truth in truths.items():
            if found[f"{prefix}low"] is not None:
                held[prefix].append(found[f"{prefix}low"] <= truth <= found[f"{prefix}high"])
    return held[""], held["vss_"]


CASES = {
    "the mean": Newsvendor(),
    "`--cvar 0.1`": Newsvendor(tail=0.1),
    "the mean, with a penalty of 1,000 and costs within 20%": Newsvendor(penalty=1000.0, noise=0.2),
}
SIZES = [(10, 200), (50, 200), (10, 100), (10, 20)]

if __name__ == "__main__":
    trials = int(sys.argv[1]) if sys.argv[1:] else 1000
    print("| risk | samples | fresh | objective: given | held | VSS: given | held |\n|---|---|---|---|---|---|---|")
    for name, case in CASES.items():
        for samples, fresh in SIZES:
            flags = coverage(case, samples, fresh, trials)
            cells = [f"{len(held) / trials:.0%} | {f'{np.mean(held):.0%}' if held else ''}" for held in flags]
            print(f"| {name} | {samples} | {fresh:,} | {' | '.join(cells)} |")
