"""An area view holds what one market area's subscribers have been shown, and works out the steps to the next state."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import chain, takewhile
from typing import TypeAlias

from base.units import Price, Quantity
from trading.book.order import BUY, SELL, Order

Seen: TypeAlias = tuple[Order, Quantity]
"""This is an order with the quantity that an area sees of it. In a change, 0 says that the order has gone."""
Step: TypeAlias = tuple[str, Order, Quantity]
"""A step has an action of the `book` channel: `add` at the back of a price, `change` in place, or `remove`."""


class AreaView:
    def __init__(self, home: Iterable[Order]) -> None:
        """Start with the area's own orders, each side in priority order."""
        self._levels: dict[tuple[str, Price], dict[int, Seen]] = defaultdict(dict)
        """A level is keyed by priority, and kept in that order."""
        self._foreign: dict[str, dict[int, Seen]] = {BUY: {}, SELL: {}}
        for order in home:
            self._levels[order.side, order.price][order.priority] = order, order.shown

    def orders(self) -> list[Seen]:
        """Give all that is shown, in no order."""
        return list(chain.from_iterable(level.values() for level in self._levels.values()))

    def foreign_changes(self, side: str, seen: Iterable[Seen]) -> list[Seen]:
        """Take all the foreign orders that one side now has, and give those that differ from the last time."""
        old = self._foreign[side]
        new = self._foreign[side] = {each[0].priority: each for each in seen}
        changes = [each for priority, each in new.items() if priority not in old or old[priority][1] != each[1]]
        return changes + [(old[priority][0], 0) for priority in old.keys() - new.keys()]

    def apply(self, changes: Iterable[Seen]) -> list[Step]:
        """Give the steps that make these changes. Additions come last, so no step shows the view crossed."""
        steps: list[Step] = []
        added: dict[tuple[str, Price], list[Seen]] = defaultdict(list)
        for order, quantity in changes:
            where = order.side, order.price
            level = self._levels.get(where, {})
            if order.priority not in level:
                if quantity:
                    added[where].append((order, quantity))
            elif not quantity:
                steps.append(("remove", *level.pop(order.priority)))
                if not level:
                    del self._levels[where]
            elif quantity != level[order.priority][1]:
                level[order.priority] = order, quantity
                steps.append(("change", order, quantity))
        for where, new in added.items():
            steps += self._insert(self._levels[where], new)
        return steps

    @staticmethod
    def _insert(level: dict[int, Seen], new: list[Seen]) -> list[Step]:
        """A client can add only at the back, so the orders behind a new one are removed and added again."""
        oldest = min(order.priority for order, _ in new)
        behind = [level.pop(priority) for priority in list(takewhile(oldest.__lt__, reversed(level)))]
        back = sorted(behind + new, key=lambda each: each[0].priority)
        level.update((each[0].priority, each) for each in back)
        return [("remove", *each) for each in behind] + [("add", *each) for each in back]
