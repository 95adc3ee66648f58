"""Exact flows through a small graph."""

from collections import defaultdict, deque
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from auctions.clearing.market import Exact
from base.units import Quantity

_SOURCE, _SINK = -1, -2


class Link(NamedTuple):
    """One direction of a border in one period. Its ends are places in `Level.markets`."""

    source: int
    target: int
    capacity: Quantity


class _Graph:
    """Each arc has an even number, and the next number is the arc that undoes it."""

    def __init__(self, links: Iterable[Link]) -> None:
        self.leaving: defaultdict[int, list[int]] = defaultdict(list)
        self.heads: list[int] = []
        self.room: list[Exact] = []
        self.costs: list[int] = []
        for link in links:
            self.add(*link, cost=1)

    def add(self, tail: int, head: int, room: Exact, *, cost: int) -> None:
        self.leaving[tail].append(len(self.heads))
        self.leaving[head].append(len(self.heads) + 1)
        self.heads += [head, tail]
        self.room += [room, 0]
        self.costs += [cost, -cost]

    def fill(self, arrivals: Mapping[int, int]) -> None:
        """Send as much as fits along the path to the sink. `arrivals` has the arc by which each node was reached."""
        path = [arrivals[_SINK]]
        while (node := self.heads[path[-1] ^ 1]) != _SOURCE:
            path.append(arrivals[node])
        amount = min(self.room[arc] for arc in path)
        for arc in path:
            self.room[arc] -= amount
            self.room[arc ^ 1] += amount


def glutted(surpluses: Mapping[int, Exact], links: Iterable[Link]) -> set[int]:
    """Send all that fits from surpluses to shortages, and give the nodes that what is left over can still reach."""
    graph = _Graph(links)
    for node, surplus in surpluses.items():
        if surplus > 0:
            graph.add(_SOURCE, node, surplus, cost=0)
        elif surplus < 0:
            graph.add(node, _SINK, -surplus, cost=0)
    while True:
        arrivals, reached = {_SOURCE: 0}, [_SOURCE]
        for node in reached:
            for arc in graph.leaving[node]:
                if (head := graph.heads[arc]) not in arrivals and graph.room[arc]:
                    arrivals[head] = arc
                    reached.append(head)
            if _SINK in arrivals:
                graph.fill(arrivals)
                break
        else:
            return set(reached[1:])


def least_flows(exports: Mapping[int, tuple[Exact, Exact]], links: Sequence[Link]) -> dict[Link, Exact]:
    """The least total flow that puts each node's net export within its range, or else as near to it as can be."""
    graph, reward = _Graph(links), len(exports)
    for node, (least, most) in exports.items():
        # What a node must send or get is worth more than the longest path costs.
        for ends, must, may in (((_SOURCE, node), max(least, 0), most), ((node, _SINK), max(-most, 0), -least)):
            if must:
                graph.add(*ends, must, cost=-reward)
            if may > must:
                graph.add(*ends, may - must, cost=0)
    while True:
        costs, arrivals, waiting = {_SOURCE: 0}, dict[int, int](), deque([_SOURCE])
        while waiting:
            node = waiting.popleft()
            for arc in graph.leaving[node]:
                head, cost = graph.heads[arc], costs[node] + graph.costs[arc]
                if graph.room[arc] and (head not in costs or cost < costs[head]):
                    costs[head], arrivals[head] = cost, arc
                    waiting.append(head)
        if costs.get(_SINK, 0) >= 0:
            return {link: graph.room[2 * place + 1] for place, link in enumerate(links)}
        graph.fill(arrivals)


def reachable(pairs: Iterable[tuple[int, int]]) -> dict[int, set[int]]:
    """For each node of these pairs, itself and all that a chain of pairs leads to."""
    following: defaultdict[int, set[int]] = defaultdict(set)
    for first, second in pairs:
        following[first].add(second)
        following[second].add(second)
    found = {}
    for start in following:
        seen, edge = {start}, {start}
        while edge := set().union(*(following[node] for node in edge)) - seen:
            seen |= edge
        found[start] = seen
    return found


def joined(pairs: Sequence[tuple[int, int]]) -> dict[int, set[int]]:
    """The same, with each pair leading both ways."""
    return reachable([*pairs, *((second, first) for first, second in pairs)])
