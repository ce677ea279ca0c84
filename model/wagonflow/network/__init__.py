"""The railway as a graph, for route generation and for the reasons."""

from wagonflow.network.network import Network

__all__ = ["Network"]
