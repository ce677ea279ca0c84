"""Seeded railways of any size: python runs/generate.py large big.xlsx [--seed N] [--offers]

Stations are scattered on a plane and joined by a spanning tree, with a quarter as many sections again
to make loops. Capacities and fleets are set around what shortest routes would need, so that some bind.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree
from scipy.spatial import Delaunay

from wagonflow import read_workbook, solve
from wagonflow.problem import Demand, Investment, Problem, Section, Settings, WagonType
from wagonflow.workbook import workbook_bytes

# stations, demands, wagon types
SIZES = {
    "small": (30, 60, 4),
    "medium": (100, 300, 6),
    "middle": (200, 700, 8),
    "large": (300, 1500, 8),
    "huge": (1000, 10_000, 12),
}
KM_A_DAY = 400


def lay_track(rng: np.random.Generator, stations: int) -> tuple[np.ndarray, np.ndarray]:
    """Each section's two stations, and its length."""
    places = rng.uniform(0, 65 * stations**0.5, (stations, 2))
    triangles = Delaunay(places).simplices
    pairs = np.unique(np.sort(triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)), axis=0)
    km = (5 + np.hypot(*(places[pairs[:, 0]] - places[pairs[:, 1]]).T)).round(1)
    tree = minimum_spanning_tree(coo_array((km, pairs.T), shape=(stations, stations))).toarray()
    kept = (tree + tree.T)[pairs[:, 0], pairs[:, 1]] > 0
    kept[rng.choice(np.flatnonzero(~kept & (km < 130)), stations // 4, replace=False)] = True
    return pairs[kept], km[kept]


def generate(stations: int, demands: int, types: int, seed: int = 0) -> Problem:
    rng = np.random.default_rng(seed)
    pairs, km = lay_track(rng, stations)
    graph = coo_array((km, pairs.T), shape=(stations, stations))
    distance, previous = dijkstra(graph, directed=False, return_predecessors=True)
    tare_t, wagon_days = rng.integers(18, 30, types), np.zeros(types)
    gross_t, rows = np.zeros((stations, stations)), []
    for i in range(demands):
        origin, at = rng.choice(stations, 2, replace=False)
        k, payload_t = rng.integers(types), 10.0 * rng.integers(4, 9)
        tonnes, days = 10.0 * (2 + round(rng.lognormal(3.1, 0.9))), distance[origin, at] / KM_A_DAY
        rows.append(
            Demand(
                id=f"P{i + 1}",
                product=f"product {rng.integers(1, 21)}",
                origin=f"N{origin}",
                destination=f"N{at}",
                tonnes_per_day=tonnes,
                cost_per_t=round(rng.uniform(1, 5), 1),
                payload_t=payload_t,
                loaded_days=round(1 + days, 1),
                wagon_type=f"W{k}",
            )
        )
        wagon_days[k] += tonnes / payload_t * (1 + 1.3 * days)
        while at != origin:
            gross_t[previous[origin, at], at] += tonnes * (1 + tare_t[k] / payload_t)
            at = previous[origin, at]
    busiest = np.maximum(gross_t, gross_t.T)[pairs[:, 0], pairs[:, 1]]
    capacity_t = np.maximum(busiest * rng.uniform(0.7, 1.8, len(km)), np.quantile(busiest, 0.3)).round()
    sections = [
        Section(
            id=f"S{i + 1}",
            from_station=f"N{start}",
            to_station=f"N{end}",
            km=float(km[i]),
            capacity_t=float(capacity_t[i]),
            empty_days=round(0.05 + km[i] / KM_A_DAY, 2),
        )
        for i, (start, end) in enumerate(pairs)
    ]
    fleets = (wagon_days * rng.uniform(0.8, 1.2, types)).round()
    wagons = [WagonType(wagon_type=f"W{k}", fleet=float(fleets[k]), tare_t=float(tare_t[k])) for k in range(types)]
    return Problem(sections=sections, demands=rows, wagons=wagons, settings=Settings(unmet_penalty_per_t=100.0))


def with_offers(problem: Problem, sections: int = 20) -> Problem:
    """With every finite fleet on offer, and the sections that are worth most in the plan, for `wagonflow invest`.

    A tonne a day costs a quarter of its worth, or of the median worth if that is more. A wagon costs a quarter of the
    objective, shared among all the wagons in use.
    """
    plan = solve(problem, method="paths", check=False)
    traction = plan.traction.dropna(subset="capacity_t")
    names = traction["section"] + " " + traction["from"] + " > " + traction["to"]
    duals = names.map(plan.bottlenecks.set_index("name")["dual"]).fillna(0.0)
    worth = duals.groupby(traction["section"]).sum().nlargest(sections)
    a_tonne, a_wagon = worth.clip(lower=worth[worth > 0].median()) / 4, abs(plan.objective) / plan.fleet.used.sum() / 4
    fleets = [k for k, wagon in problem.wagons.items() if wagon.fleet is not None]
    offers = [Investment(id=f"more {k}", wagon_type=k, cost_per_day=round(a_wagon, 2)) for k in fleets]
    offers += [Investment(id=f"widen {s}", section=s, cost_per_day=round(cost, 2)) for s, cost in a_tonne.items()]
    own = {name: rows for name, rows in problem.extra_sheets.items() if name != "investments"}
    return replace(problem, investments=offers, extra_sheets=own)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("size", help=f"{', '.join(SIZES)}, or a workbook to start from")
    parser.add_argument("file", type=Path)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--offers", action="store_true", help="put every fleet and 20 sections on offer")
    args = parser.parse_args()
    railway = generate(*SIZES[args.size], args.seed) if args.size in SIZES else read_workbook(args.size)
    args.file.write_bytes(workbook_bytes(with_offers(railway) if args.offers else railway))
