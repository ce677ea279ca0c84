"""Which sections a sweep closes, and which of those closures are the same problem."""

from collections import defaultdict
from collections.abc import Iterable

from wagonflow.plan import Plan
from wagonflow.problem import Problem


def busiest_first(plan: Plan) -> list[str]:
    """The sections that a plan uses: by gross tonnes in both directions, then by empty wagons."""
    gross_t: dict[str, float] = defaultdict(float)
    empties: dict[str, float] = defaultdict(float)
    for row in plan.rows("traction"):
        gross_t[row["section"]] += row["gross_t"]
    for row in plan.rows("empty"):
        empties[row["section"]] += row["wagons"]
    used = {flow["section"] for flow in (*plan.rows("loaded"), *plan.rows("empty"))}
    sections = [section for section in plan.problem.sections if section in used]
    return sorted(sections, key=lambda section: (-round(gross_t[section], 6), -round(empties[section], 6)))


def runs(problem: Problem, sections: Iterable[str]) -> list[list[str]]:
    """The sections, in groups that lie on one run: a path with no junction, origin or destination inside it.

    Closing any section of a run leaves the others as dead ends, where wagons could only go in and come back.
    No cost is negative, so the optimum is the same. For that reason a spur with no traffic is no junction either.
    """
    terminals = {station for d in problem.demands.values() for station in (d.origin, d.destination)}
    links: dict[str, dict[str, str]] = defaultdict(dict)  # station -> section -> its other end
    for s in problem.sections.values():
        if not s.closed:
            links[s.from_station][s.id], links[s.to_station][s.id] = s.to_station, s.from_station

    ends = list(links)
    while ends:  # prune the spurs
        if (station := ends.pop()) not in terminals and len(links[station]) == 1:
            section, neighbour = links[station].popitem()
            del links[neighbour][section]
            ends.append(neighbour)

    groups: dict[str, list[str]] = {}
    first: dict[str, str] = {}
    for section in sections:
        waiting = [section]
        while waiting:
            if (member := waiting.pop()) not in first:
                first[member] = section
                for station in problem.sections[member].from_station, problem.sections[member].to_station:
                    if station not in terminals and len(links[station]) == 2 and member in links[station]:
                        waiting += links[station]
        groups.setdefault(first[section], []).append(section)
    return list(groups.values())
