"""A public book is kept from a snapshot and the changes after it."""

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
    """Both sides are in the order of priority, and include the foreign orders that the area can reach."""

    def __init__(self, snapshot: dict[str, Any]) -> None:
        self.seq: int = snapshot["seq"]
        self.identity = _identity(snapshot)
        # A dict keeps the order of arrival, which within one price is the order of priority.
        self._sides = {
            side: {each["id"]: _entry(each) for each in snapshot[name]}
            for side, name in (("BUY", "bids"), ("SELL", "asks"))
        }

    @property
    def bids(self) -> list[Entry]:
        return sorted(self._sides["BUY"].values(), key=lambda entry: -entry.price)

    @property
    def asks(self) -> list[Entry]:
        return sorted(self._sides["SELL"].values(), key=lambda entry: entry.price)

    def apply(self, seq: int, change: dict[str, Any]) -> None:
        """Take a `book` event, if it is this book's and new. Two areas of one market area each bring a copy."""
        if seq <= self.seq or _identity(change) != self.identity:
            return
        self.seq, side = seq, self._sides[change["side"]]
        if change["action"] != "change":
            side.pop(change["id"], None)
        if change["action"] != "remove":
            side[change["id"]] = _entry(change)


def _identity(data: dict[str, Any]) -> tuple[object, ...]:
    return data["contract"], data["market_area"], data.get("last_contract")


def _entry(data: dict[str, Any]) -> Entry:
    return Entry(data["id"], Decimal(data["price"]), Decimal(data["quantity"]))
