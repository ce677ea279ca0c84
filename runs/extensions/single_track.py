"""Single track: both directions of a section share the capacity that each would have alone."""

from collections import defaultdict

import pyomo.environ as pyo


def extend(model, problem):
    both_ways = defaultdict(list)
    for a in problem.arcs.values():
        if a.capacity_t is not None:
            both_ways[a.section].append(model.gross_t[a.id])
    model.single_track = pyo.Constraint(
        list(both_ways), rule=lambda _, s: sum(both_ways[s]) <= problem.sections[s].capacity_t
    )
