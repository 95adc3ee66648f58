"""A funnel finds how much can flow between one area and many others, several times faster than a `Router` does.

It keeps one tree of paths until a border on it is full, and so does not take the best routes. That changes no
quantity, unless a limit has been cut below its flow: there the order of the routes matters, and a router is needed.
"""

from collections import defaultdict

from base.units import Quantity
from markets.network.routing import Available


class Funnel:
    def __init__(self, available: Available, home: str, *, is_inward: bool) -> None:
        """Plan flows into the home area, or out of it. No figure of `available` may be negative."""
        self._home = home
        self._left: list[Quantity] = []
        """This has what each link can still carry. A link and its opposite have numbers that differ in the last bit."""
        self._links: dict[str, list[tuple[str, int]]] = defaultdict(list)
        for here, neighbours in available.items():
            for there, outward in neighbours.items():
                if here < there:
                    self._links[here].append((there, len(self._left)))
                    self._links[there].append((here, len(self._left) + 1))
                    inward = available[there][here]
                    self._left += (inward, outward) if is_inward else (outward, inward)
        self._paths = self._tree()
        self._most: dict[str, Quantity] = {}
        """A search has failed for each of these areas, and has shown that it can send or take no more than this."""

    def is_cut_off(self, area: str, lot: Quantity) -> bool:
        return area not in self._paths or self._most.get(area, lot) < lot

    def send(self, area: str, wanted: Quantity, lot: Quantity) -> Quantity:
        """Use up the most that can flow between an area and home, in whole lots, and give that quantity."""
        if self.is_cut_off(area, lot):
            return 0
        if min(map(self._left.__getitem__, path := self._paths[area])) >= wanted:
            self._push(path, wanted)
            return wanted
        before, missing = (self._left.copy(), self._paths), wanted
        while missing and area in self._paths:
            step = min(missing, *map(self._left.__getitem__, path := self._paths[area]))
            self._push(path, step)
            if missing := missing - step:
                self._paths = self._tree()
        total = wanted - missing
        if missing and total % lot:
            (self._left, self._paths), self._most[area] = before, total
            return self.send(area, total - total % lot, lot)
        return total

    def _push(self, path: tuple[int, ...], quantity: Quantity) -> None:
        left = self._left
        for link in path:
            left[link] -= quantity
            left[link ^ 1] += quantity

    def _tree(self) -> dict[str, tuple[int, ...]]:
        paths: dict[str, tuple[int, ...]] = {self._home: ()}
        queue, left = [self._home], self._left
        for here in queue:
            for there, link in self._links[here]:
                if there not in paths and left[link]:
                    paths[there] = (*paths[here], link)
                    queue.append(there)
        return paths
