"""One line with one demand, for the simulation's tests."""

from dataclasses import replace

import wagonflow
from railways import demand, railway, section, wagon
from wagonflow.problem import Event


def simulate(problem, **options):
    return wagonflow.simulate(problem, workers=1, method="direct", check=False, **options)


def shuttle(fleet=40, tonnes=1000.0, capacity_t=None, loaded_days=3.0, empty_days=1.0, **more):
    line = section("S1", "A", "B", capacity_t=capacity_t, empty_days=empty_days)
    load = demand("P1", "A", "B", tonnes, loaded_days=loaded_days)
    return replace(railway([line], [load], [wagon(fleet=fleet)]), **more)


def during(first_day, last_day, **where):
    return Event(first_day=first_day, last_day=last_day, **where)
