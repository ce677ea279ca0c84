"""The network on a map. `network.py` draws it; the other files place its stations, bands and words."""

from wagonflow.figures.map.network import Mark, NetworkMap, draw_graph

__all__ = ["Mark", "NetworkMap", "draw_graph"]
