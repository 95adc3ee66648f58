"""The plainest network there is. It keeps nothing but limits and flows, and asks networkx what can be sent."""

from collections import Counter
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import networkx as nx
from networkx.algorithms.flow import edmonds_karp


class Delivery(NamedTuple):
    """Quarter hours are numbered from the first that a test uses, and `lot` is in tenths of a MW."""

    quarters: range
    lot: int = 1
    is_all_or_none: bool = False


class Grid:
    def __init__(self, closings):
        """Each border, as a pair of areas, closes for the first quarter hour at its minute in `closings`."""
        self.closings, self.disabled, self.now = closings, set(), 0
        self.limits, self.flows = Counter(), Counter()
        """These go by (from, to, quarter hour). A flow is there twice, and is negative in the other direction."""

    def is_open(self, border, quarters):
        return border not in self.disabled and self.now < self.closings[border] + 15 * quarters[0]

    def spare(self, here, there, quarters):
        return min(self.limits[here, there, quarter] - self.flows[here, there, quarter] for quarter in quarters)

    def links(self, quarters):
        """Give (from, to, available) for each direction that can take anything of a delivery."""
        directions = (link for b in self.closings if self.is_open(b, quarters) for link in (b, b[::-1]))
        return tuple((*link, spare) for link in directions if (spare := self.spare(*link, quarters)) > 0)

    def send(self, source, target, quantity, quarters):
        route = best_route(self.links(quarters), source, target, quantity) if source != target else {}
        self.add(route, quarters)
        assert all(self.spare(*link, quarters) >= 0 for link in route)
        return route

    def add(self, route, quarters, sign=1):
        for (here, there), flow in route.items():
            for quarter in quarters:
                self.flows[here, there, quarter] += sign * flow
                self.flows[there, here, quarter] -= sign * flow


def carried(links, source, target, wanted, lot):
    return wanted if source == target else min(wanted, most(links, source, target) // lot * lot)


@lru_cache(10_000)
def most(links, source, target):
    graph = _graph(links, source, target)
    return nx.maximum_flow_value(graph, source, target, flow_func=edmonds_karp)


def best_route(links, source, target, quantity):
    """Send along the best of all paths, again and again. No other route may cross fewer borders."""
    graph, route = _graph(links, source, target), Counter()
    paths, left = list(nx.all_simple_paths(graph.to_undirected(as_view=True), source, target)), quantity

    def room(here, there):
        return route[there, here] or graph.get_edge_data(here, there, {"capacity": 0})["capacity"] - route[here, there]

    def rank(path):
        return sum(-1 if route[there, here] else 1 for here, there in pairwise(path)), len(path), path

    while left:
        path = min((path for path in paths if all(room(*link) for link in pairwise(path))), key=rank)
        step = min(left, *(room(*link) for link in pairwise(path)))
        for here, there in pairwise(path):
            route.update({(there, here): -step} if route[there, here] else {(here, there): step})
        left -= step
    nx.set_node_attributes(graph, {source: -quantity, target: quantity}, "demand")
    assert route.total() == nx.min_cost_flow_cost(graph)
    return dict(+route)


def _graph(links, *areas):
    graph = nx.DiGraph()
    graph.add_nodes_from(areas)
    graph.add_weighted_edges_from(links, weight="capacity")
    nx.set_edge_attributes(graph, 1, "weight")
    return graph
