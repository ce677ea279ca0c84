"""Plans and a sweep to draw, each solved once."""

from dataclasses import replace
from functools import cache

import wagonflow
from railways import demand, railway, section, thesis, wagon
from wagonflow.problem import Override, Source, Station

PRODUCT = "<b>R&D</b> =1+1"
TYPE = "$x$ %{y} &lt;"
NAME = "</script><img src=x>"


@cache
def solved(example, **options):
    return wagonflow.solve(thesis(example), **options)


def located(problem, **places):
    """The problem with (latitude, longitude) for some stations."""
    given = {code: Station(code=code, latitude=y, longitude=x) for code, (y, x) in places.items()}
    return replace(problem, stations={**problem.stations, **given})


def awkward_problem():
    """Text that looks like markup, numbers or dates; twin, closed and one-way sections; and an island."""
    problem = railway(
        [
            section("S1", "007", "2020-01", capacity_t=300.0),
            section("S2", "2020-01", "007", km=150.0),
            section("S3", "2020-01", "7", one_way=True),
            section("S4", "7", "007"),
            section("S5", "7", "<i>", closed=True),
            section("S6", "isle", "islet"),
        ],
        [
            demand("1", "007", "7", product=PRODUCT, wagon_type=TYPE),
            demand("01", "7", "<i>", product="2020-01", wagon_type="007"),
            demand("2", "isle", "islet", 200.0, product="2020-01", wagon_type="007"),
        ],
        [wagon(TYPE), wagon("007", fleet=6.0), wagon("idle")],
    )
    return replace(
        problem,
        stations={**problem.stations, "007": Station(code="007", name=NAME)},
        scenarios={PRODUCT: (Override(sheet="demands", column="cost_per_t", factor=2.0),)},
        source=Source(name=f"{NAME}.xlsx", warnings=(f"{PRODUCT} looks odd.",)),
    )


@cache
def awkward():
    return wagonflow.solve(awkward_problem())


@cache
def swept():
    """Example 1.4 with a minimum, so that some outages are infeasible, and with a scenario of its own."""
    problem = thesis("1.4")
    demands = {**problem.demands, "P1": replace(problem.demands["P1"], min_tonnes_per_day=10.0)}
    problem = replace(problem, demands=demands, scenarios=awkward_problem().scenarios)
    return wagonflow.sweep(problem, swing=20, samples=12, outages=True, workers=1, method="direct")
