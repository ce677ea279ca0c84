"""Warnings about cargo that is valid, and whose rows do not join up."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

from wagonflow.problem import Problem
from wagonflow.problem.names import listed

Node = tuple[str, str]  # a product at a place


def loose_ends(problem: Problem, on_track: set[str]) -> Iterator[str]:
    """`on_track` holds the ends of the sections."""
    services = problem.services.values()
    legs = [((s.product, s.origin), (s.product, s.destination)) for s in services]
    offers = {id: (offer.product, offer.station) for id, offer in problem.supply.items()}
    markets = {id: (market.product, market.station) for id, market in problem.markets.items()}
    stocks = [(store.product, store.station) for store in problem.stores.values() if store.product and store.opening_t]
    fed = _reached([*offers.values(), *stocks], legs)
    drained = _reached(markets.values(), [(end, start) for start, end in legs])
    remedy = "Is a service missing, or a product or a place misspelt?"
    if services and not offers and not markets:
        yield "There are services, and no supply or markets, so they carry nothing. Add those two sheets."
    if stranded := [id for id, node in offers.items() if node not in drained]:
        yield f"This supply can reach no market: {listed(stranded)}. {remedy}"
    if starved := [id for id, node in markets.items() if node not in fed]:
        yield f"No supply can reach these markets: {listed(starved)}. {remedy}"

    mentions = Counter(place for leg in legs for _, place in leg)
    for rows in (problem.supply, problem.markets, problem.terminals, problem.stores):
        mentions.update(row.station for row in rows.values())
    if lone := [place for place, count in mentions.items() if count == 1 and place not in on_track]:
        yield f"These places are off the railway, and only one row names each: {listed(lone)}. Is a name misspelt?"

    arrivals = {end for _, end in legs} | {(demand.product, demand.destination) for demand in problem.demands.values()}
    destinations = {place for _, place in arrivals}
    terminals = [t for t in problem.terminals.values() if (t.product, t.station) not in arrivals]
    if idle := [t.id for t in terminals if t.product or t.station not in destinations]:
        yield f"These terminals count nothing, as no demand or service of their product ends there: {listed(idle)}."
    nodes = {*offers.values(), *markets.values(), *(node for leg in legs for node in leg)}
    places = {place for _, place in nodes}
    stores = [store for store in problem.stores.values() if (store.product, store.station) not in nodes]
    if empty := [store.id for store in stores if store.product or store.station not in places]:
        yield f"These stores are of no use, as no supply, service or market has their product there: {listed(empty)}."
    if doubtful := [s.id for s in services if s.wagon_type is None and (s.payload_t or s.loaded_days)]:
        yield (
            f"These services have no wagon_type, so they are hired, and their payload_t and loaded_days are not used: "
            f"{listed(doubtful)}. If they run in your wagons, give the type."
        )


def _reached(starts: Iterable[Node], legs: Iterable[tuple[Node, Node]]) -> set[Node]:
    onward = defaultdict(list)
    for start, end in legs:
        onward[start].append(end)
    reached = set(starts)
    waiting = list(reached)
    while waiting:
        new = set(onward[waiting.pop()]) - reached
        reached |= new
        waiting += new
    return reached
