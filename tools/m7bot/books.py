"""The public books, rebuilt from a snapshot and the deltas."""

from dataclasses import dataclass, field
from typing import NamedTuple
from xml.etree.ElementTree import Element

from tools.m7bot.messages import SessionLost

SIDES = {"BuyOrdrList": "BUY", "SellOrdrList": "SELL"}


class BookOrder(NamedTuple):
    id: int
    side: str
    price: int
    quantity: int
    entered_at: str


@dataclass
class Book:
    revision: int
    orders: dict[int, BookOrder] = field(default_factory=dict)

    def side(self, side: str) -> list[BookOrder]:
        """Give the side's orders by price and time. Those of one millisecond stay in the order of their arrival."""
        sign = -1 if side == "BUY" else 1
        own = (order for order in self.orders.values() if order.side == side)
        return sorted(own, key=lambda order: (sign * order.price, order.entered_at))

    def take(self, listed: Element) -> None:
        self.revision = int(listed.attrib["revisionNo"])
        for tag, side in SIDES.items():
            for entry in listed.iterfind(f"{tag}/OrdrBookEntry"):
                number, price, quantity = (int(entry.attrib[name]) for name in ("ordrId", "px", "qty"))
                order = BookOrder(number, side, price, quantity, entry.attrib["ordrEntryTime"])
                if (old := self.orders.get(number)) and (not quantity or old.entered_at != order.entered_at):
                    del self.orders[number]
                if quantity:
                    self.orders[number] = order


class Books:
    """Deltas and the snapshot come through different queues, so either may overtake the other."""

    def __init__(self) -> None:
        self.by_key: dict[tuple[int, str], Book] = {}
        """The key is a contract's id and a delivery area's."""
        self._snapshot_revisions: dict[tuple[int, str], int] = {}
        self._early: list[Element] | None = []

    def side(self, contract: int, area: str, side: str) -> list[BookOrder]:
        return self.by_key.get((contract, area), Book(0)).side(side)

    def take_snapshot(self, response: Element) -> None:
        for listed in response.iter("OrdrBook"):
            book = self.by_key[_key(listed)] = Book(0)
            book.take(listed)
            self._snapshot_revisions[_key(listed)] = book.revision
        early, self._early = self._early or [], None
        for delta in early:
            self.take_delta(delta)

    def take_delta(self, delta: Element) -> None:
        if self._early is not None:
            self._early.append(delta)
            return
        for listed in delta.iter("OrdrBook"):
            key, revision = _key(listed), int(listed.attrib["revisionNo"])
            book = self.by_key.setdefault(key, Book(revision - 1))
            if revision <= book.revision == self._snapshot_revisions.get(key):
                continue
            if revision != book.revision + 1:
                raise SessionLost(f"The book {key} went from revision {book.revision} to {revision}.")
            book.take(listed)


def _key(listed: Element) -> tuple[int, str]:
    return int(listed.attrib["contractId"]), listed.attrib["dlvryAreaId"]
