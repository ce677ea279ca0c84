"""Chapter 3's iterations for example 1.4, and a wagon type priced by shortest paths: python runs/chapter_3.py"""

from pathlib import Path

import networkx as nx
import pyomo.environ as pyo

import wagonflow
from wagonflow.decomposition import dantzig_wolfe

WORKBOOK = Path(__file__).resolve().parents[1] / "data" / "thesis-1.4.xlsx"


def by_shortest_paths(problem, model, k):
    """A pricing function for type `k`: each demand goes out and back by the shortest paths at the priced costs.

    It is a heuristic, since it never lets one demand's wagons come back with another's load.
    """
    block = model.wagon[k]

    def shortest(subproblem, flow_on, start, end):
        """The names of the variables along a shortest path."""
        graph = nx.DiGraph()
        priced = {a: pyo.value(subproblem.cost[flow_on(a.id).name]) for a in problem.arcs.values()}
        for a in sorted(priced, key=priced.get, reverse=True):  # of two arcs side by side, the cheaper stays
            graph.add_edge(a.from_station, a.to_station, weight=max(0, priced[a]), name=flow_on(a.id).name)
        stations = nx.shortest_path(graph, start, end, weight="weight")
        return [graph.edges[step]["name"] for step in nx.utils.pairwise(stations)]

    def price(subproblem):
        x, cost = subproblem.x, subproblem.cost  # by the variables' names in the model; every x starts at 0
        for d in problem.loads[k].values():
            trip = [block.carried[d.id].name]
            trip += shortest(subproblem, lambda a, d=d: block.loaded[d.id, a], d.origin, d.destination)
            trip += shortest(subproblem, lambda a: block.empty[a], d.destination, d.origin)
            unmet = model.unmet[d.id].name
            if sum(pyo.value(cost[name]) for name in trip) < d.payload_t * pyo.value(cost[unmet]):
                for name in trip:
                    x[name].value += d.tonnes_per_day / d.payload_t
            else:
                x[unmet].value = d.tonnes_per_day

    return price


def print_iteration(step):
    bounds = ("none" if figure is None else f"{figure:,.2f}" for figure in (step.objective, step.bound))
    print("iteration {}: upper bound {}, lower bound {}".format(step.iteration, *bounds))
    print("  duals:        ", ", ".join(f"{row.name} {dual:,.3f}" for row, dual in step.duals.items() if dual))
    print("  reduced costs:", ", ".join(f"{k} {round(cost, 2) + 0:,.2f}" for k, cost in step.reduced_costs.items()))


def main():
    problem = wagonflow.read_workbook(WORKBOOK)
    model = wagonflow.build_model(problem)
    print("Every block solved exactly, as in the thesis")
    exact = dantzig_wolfe(model, recombine=False, callback=print_iteration)
    print("\nHS priced by shortest paths. It is solved exactly, and so bounded, only when they find no column")
    pricing = {"HS": by_shortest_paths(problem, model, "HS")}
    return exact, dantzig_wolfe(model, recombine=False, callback=print_iteration, pricing=pricing)


if __name__ == "__main__":
    print("", *main(), sep="\n")
