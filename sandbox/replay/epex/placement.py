"""Finds today's contracts for a history's deliveries.

All move by the same whole number of hours, so that hours, quarters and blocks still overlap as they did. No two
deliveries share a contract, where they would trade with each other.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from markets.kinds import POWER
from sandbox.replay.epex.history import Delivery, Revision

HOUR = timedelta(hours=1)
NOT_OPEN = "Its delivery falls outside the open contracts. More fit once the next day has opened."


@dataclass(frozen=True)
class Placement:
    shift: timedelta
    books: dict[Delivery, dict[str, Any]]
    """The fields that put an order there."""
    homeless: dict[Delivery, str]
    """Why the others have no book."""
    opens_at: dict[int, datetime]
    """This has the opening of each contract."""

    def instant_of(self, row: Revision) -> datetime:
        """Give the second in which a placed row is played: as long before its delivery as it was recorded.

        It waits for its contract to open, and a faulty time cannot take the clock past the delivery.
        """
        book, recorded = self.books[row.delivery], min(row.at, row.delivery.end).replace(microsecond=0)
        return max(recorded + self.shift, self.opens_at[book.get("last_contract", book["contract"])])


@dataclass(frozen=True)
class _Offer:
    """A product, and the ids of its open contracts by the start and by the end of their delivery."""

    product: dict[str, Any]
    starts: dict[datetime, int]
    ends: dict[datetime, int]

    @property
    def period(self) -> timedelta:
        return timedelta(minutes=self.product["period_minutes"])

    def book(self, delivery: Delivery, shift: timedelta) -> dict[str, Any] | None:
        first, last = self.starts.get(delivery.start + shift), self.ends.get(delivery.end + shift)
        if first is None or last is None:
            return None
        if first == last:
            return {"contract": first}
        return {"contract": first, "type": "BLOCK", "last_contract": last} if delivery.is_block else None


def place(
    rows: Counter[Delivery], *, products: Iterable[Any], contracts: Collection[Any], area: str | None
) -> Placement:
    """Take the shift that places the most rows; of equals one that keeps the time of day, and then the latest."""
    offers = _offers(products, contracts)
    matched, homeless = {}, {}
    for delivery in rows:
        try:
            matched[delivery] = _offer_for(delivery, offers, area or delivery.area)
        except LookupError as error:
            homeless[delivery] = str(error)

    placed: Counter[timedelta] = Counter()
    for delivery, offer in matched.items():
        for shift in (start - delivery.start for start in offer.starts):
            if not shift % HOUR and offer.book(delivery, shift):
                placed[shift] += rows[delivery]

    def merit(shift: timedelta) -> tuple[int, bool, timedelta]:
        delivery, offer = next(iter(matched.items()))
        zone = ZoneInfo(offer.product["time_zone"])
        then, now = delivery.start.astimezone(zone), (delivery.start + shift).astimezone(zone)
        return placed[shift], then.hour == now.hour, shift

    shift, books = max(placed, key=merit, default=timedelta()), {}
    for delivery, offer in matched.items():
        if book := offer.book(delivery, shift):
            books[delivery] = book | {"area": area or delivery.area}
        else:
            homeless[delivery] = NOT_OPEN
    opens_at = {contract["id"]: datetime.fromisoformat(contract["opens_at"]) for contract in contracts}
    return Placement(shift, books, homeless, opens_at)


def _offers(products: Iterable[Any], contracts: Iterable[Any]) -> list[_Offer]:
    by_product = defaultdict(list)
    for contract in contracts:
        by_product[contract["product"]].append(contract)
    offers = []
    for product in products:
        if (product["state"], product["kind"]) == ("active", POWER):
            offer = _Offer(product, {}, {})
            for contract in by_product[product["name"]]:
                start, end = (datetime.fromisoformat(contract[name]) for name in ("delivery_start", "delivery_end"))
                if end - start == offer.period:  # An operator may have added others.
                    offer.starts[start] = offer.ends[end] = contract["id"]
            offers.append(offer)
    return offers


def _offer_for(delivery: Delivery, offers: list[_Offer], area: str) -> _Offer:
    """A product of the same name if one fits, or else that with the longest contracts. XBID's are the local ones."""
    if not (there := [offer for offer in offers if area in offer.product["areas"]]):
        raise LookupError(f"No power product trades in the area {area}. --area names another.")
    length = delivery.end - delivery.start
    fitting = [
        offer
        for offer in there
        if offer.product["currency"] == delivery.currency
        and (not length % offer.period if delivery.is_block else length == offer.period)
    ]
    if not fitting:
        minutes = length // timedelta(minutes=1)
        raise LookupError(f"No product in {area} delivers for {minutes} minutes and trades in {delivery.currency}.")
    name = delivery.product.replace("XBID_", "Intraday_")
    return max(fitting, key=lambda offer: (offer.product["name"] == name, offer.period))
