"""A loaded trip takes as long as the route it takes, not a fixed `loaded_days`: a detour then needs more wagons.

`loaded_wagons[a]` is all of a type's loaded wagons on an arc, so the rule needs no `loaded[d, a]`.
"""

SLOWER_LOADED = 1.25
DAYS_AT_THE_ENDS = 0.1


def extend(model, problem):
    for k, block in model.wagon.items():
        moving = sum(
            a.empty_days * (SLOWER_LOADED * block.loaded_wagons[a.id] + block.empty[a.id])
            for a in problem.arcs.values()
        )
        model.in_use[k] = moving + DAYS_AT_THE_ENDS * sum(block.carried.values())  # the fleet row is built on this sum
