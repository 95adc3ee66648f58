"""A reach has the capacity that one delivery can use and its phases, and so decides which orders each area sees."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from msgspec.structs import replace

from base.units import Price, Quantity
from markets.network.routing import Available
from markets.phases import CONTINUOUS
from trading.book.merged_book import MergedBook, Resting
from trading.book.order import COLUMNS, Order
from trading.book.phase_rules import RULES

_NOTHING: Any = None
_BLANK = Order(**dict.fromkeys(COLUMNS, _NOTHING))


class BookKey(NamedTuple):
    """This names the books of a contract, or of a span of blocks, in all market areas."""

    contract: int
    last_contract: int | None = None


@dataclass(frozen=True)
class Reach:
    available: Available
    lot: Quantity
    phases: Mapping[str, str] = field(default_factory=dict)
    """This has the market areas whose books do not trade continuously. Power may still pass through them."""

    def is_split(self, market_area: str) -> bool:
        """Say whether each delivery area of a market area trades only with itself."""
        return RULES[self.phases.get(market_area, CONTINUOUS)].within_area

    def takes_part(self, market_area: str) -> bool:
        return RULES[self.phases.get(market_area, CONTINUOUS)].across_borders

    def joins(self, market_area: str) -> bool:
        """Say whether anything can flow into or out of an area. If not, the area sees only its own book."""
        neighbours = self.available.get(market_area, {}) if self.takes_part(market_area) else {}
        return any(out > 0 or self.available[there][market_area] > 0 for there, out in neighbours.items())

    def needs_view(self, market_area: str) -> bool:
        """Say whether an area's own `book` events are not enough to tell what it can trade against."""
        return self.joins(market_area) or self.is_split(market_area)

    def seen(self, books: Mapping[str, Resting], market_area: str, side: str) -> Iterator[tuple[Order, Quantity]]:
        """Give what an area sees of these books. Its own orders use no capacity, so its book may be left out."""
        if self.phases:
            is_open = self.takes_part(market_area)
            books = {
                area: book for area, book in books.items() if area == market_area or (is_open and self.takes_part(area))
            }
        return MergedBook(books, home=market_area, available=self.available, lot=self.lot).seen(side)


NO_REACH = Reach({}, 1)


def resting_order(
    order_id: int, market_area: str, side: str, price: Price, shown: Quantity, priority: int, **more: object
) -> Order:
    """Make an order with only the fields that a view needs, as events and narrow queries give no more."""
    return replace(
        _BLANK, id=order_id, market_area_id=market_area, side=side, price=price, shown=shown, priority=priority, **more
    )
