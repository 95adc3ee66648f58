"""A public book is kept from a snapshot and the changes after it."""

from copy import copy
from decimal import Decimal
from typing import Any, NamedTuple


class BookKey(NamedTuple):
    """This names a book as a delivery area sees it. With `last_contract`, it has the blocks of that span."""

    contract: int
    area: str
    last_contract: int | None = None


class Entry(NamedTuple):
    id: int
    price: Decimal
    quantity: Decimal


class Book:
    """Both sides are in the order of priority, and include the foreign orders that the area can reach.

    While the contract is in the phase SDAT, they have only the orders of the book's own delivery area.
    """

    def __init__(self, snapshot: dict[str, Any]) -> None:
        self.seq: int = snapshot["seq"]
        self._area = snapshot.get("area")
        self.identity = _identity(snapshot)
        # A dict keeps the order of arrival, which within one price is the order of priority.
        self._sides = {
            side: {each["id"]: (_entry(each), each.get("only_in")) for each in snapshot[name]}
            for side, name in (("BUY", "bids"), ("SELL", "asks"))
        }

    @property
    def bids(self) -> list[Entry]:
        return sorted(self._within_reach("BUY"), key=lambda entry: -entry.price)

    @property
    def asks(self) -> list[Entry]:
        return sorted(self._within_reach("SELL"), key=lambda entry: entry.price)

    def seen_from(self, area: str) -> "Book":
        """Give this book for a delivery area of the same market area. Both must be given every later event."""
        if area == self._area:
            return self
        twin = copy(self)
        twin._area = area
        return twin

    def apply(self, seq: int, change: dict[str, Any]) -> None:
        """Take a `book` event, if it is this book's and new. Two areas of one market area each bring a copy."""
        if seq <= self.seq or _identity(change) != self.identity:
            return
        self.seq, side = seq, self._sides[change["side"]]
        if change["action"] != "change":
            side.pop(change["id"], None)
        if change["action"] != "remove":
            side[change["id"]] = _entry(change), change.get("only_in")

    def _within_reach(self, side: str) -> list[Entry]:
        return [entry for entry, only_in in self._sides[side].values() if only_in in (None, self._area)]


def _identity(data: dict[str, Any]) -> tuple[object, ...]:
    return data["contract"], data["market_area"], data.get("last_contract")


def _entry(data: dict[str, Any]) -> Entry:
    return Entry(data["id"], Decimal(data["price"]), Decimal(data["quantity"]))
