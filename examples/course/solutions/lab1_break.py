"""A solution to lab 1. Each path that shares no link with the others needs a cut of its own, and that is enough."""

import networkx as nx


def links_to_cut(links, path):
    return list(nx.minimum_edge_cut(nx.Graph(links), path[0], path[-1]))
