"""This module finds how much power can flow between two market areas, and over which borders."""

from collections import deque
from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple, TypeAlias

from base.units import Quantity

Available: TypeAlias = Mapping[str, Mapping[str, Quantity]]
"""For each area, this has its neighbours in the order of their codes, with the limit towards each less the flow.

After a cut below the flow that figure is negative. Nothing can go that way until a flow back has made up for it.
"""
Link: TypeAlias = tuple[str, str]
"""A link is one direction of a border, from the first area to the second."""

_Path: TypeAlias = tuple[int, int, tuple[str, ...]]
"""A path has the border crossings that it adds, its length and its areas. The least of these tuples is the best."""


class Route(NamedTuple):
    quantity: Quantity
    flows: dict[Link, Quantity]


NO_ROUTE = Route(0, {})


class Router:
    """A router plans with a copy of what is available, so what it sends is gone for its own later plans only."""

    def __init__(self, available: Available) -> None:
        self._available = dict(available)
        self._cuts: dict[frozenset[str], Quantity] = {}
        """No more than this much can leave each of these sets of areas. They save searches that would fail."""
        self._within: dict[tuple[str, Quantity], frozenset[str] | None] = {}
        self.reopenings = 0
        """This rises whenever what is sent may have opened a way that was cut off."""

    def is_cut_off(self, source: str, target: str, lot: Quantity) -> bool:
        """Say whether an earlier search has shown that not one lot can flow. This is quick, and searches nothing."""
        if (source, lot) not in self._within:
            cuts = [areas for areas, most in self._cuts.items() if source in areas and most < lot]
            self._within[source, lot] = frozenset.intersection(*cuts) if cuts else None
        within = self._within[source, lot]
        return within is not None and target not in within

    def route(self, source: str, target: str, wanted: Quantity, lot: Quantity) -> Route:
        """Find the most that can flow, in whole lots, with the fewest border crossings. Ties go by the areas' codes."""
        if self._cuts and self.is_cut_off(source, target, lot):
            return NO_ROUTE
        sent: dict[Link, Quantity] = {}
        total = 0
        while total < wanted and target in (paths := self._best_paths(source, target, sent)):
            links = list(pairwise(paths[target][2]))
            step = min(wanted - total, *(self._left_on(link, sent) for link in links))
            for here, there in links:
                sent[here, there] = sent.get((here, there), 0) + step
                sent[there, here] = -sent[here, there]
            total += step
        if total < wanted:
            self._cuts[frozenset(paths)] = total
            self._within.clear()
            if total % lot or not total:
                return self.route(source, target, total - total % lot, lot)
        return Route(total, {link: flow for link, flow in sent.items() if flow > 0})

    def send(self, source: str, target: str, wanted: Quantity, lot: Quantity) -> Quantity:
        """Use up a route's capacity, which frees as much the other way, and give the quantity that it carries."""
        quantity, flows = self.route(source, target, wanted, lot)
        available = self._available
        for (here, there), flow in flows.items():
            available[here] = {**available[here], there: available[here][there] - flow}
            available[there] = {**available[there], here: available[there][here] + flow}
        if quantity and (widened := [areas for areas in self._cuts if target in areas and source not in areas]):
            for areas in widened:
                del self._cuts[areas]
            self._within.clear()
            self.reopenings += 1
        return quantity

    def _left_on(self, link: Link, sent: Mapping[Link, Quantity]) -> Quantity:
        flow = sent.get(link, 0)
        return -flow if flow < 0 else self._available[link[0]][link[1]] - flow

    def _best_paths(self, source: str, target: str, sent: Mapping[Link, Quantity]) -> dict[str, _Path]:
        """Search outward. A step against what the route sends already takes a crossing back, so it counts as -1."""
        best: dict[str, _Path] = {source: (0, 0, (source,))}
        queue = deque([source])
        while queue and (sent or target not in best):  # With nothing sent, the first path to an area is its best.
            here = queue.popleft()
            crossings, length, areas = best[here]
            for there, available in self._available.get(here, {}).items():
                flow = sent.get((here, there), 0) if sent else 0
                if (flow < 0 or available > flow) and (sent or there not in best):
                    path = crossings + (-1 if flow < 0 else 1), length + 1, (*areas, there)
                    if there not in best or path < best[there]:
                        best[there] = path
                        queue.append(there)
        return best
