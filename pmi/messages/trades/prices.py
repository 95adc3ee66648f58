"""M7's closing prices are our settlement prices. There are no opening prices."""

import asyncio
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from typing import Literal, NamedTuple

import msgspec
from django.db.models import QuerySet

from base.clock import midnight, trading_day
from base.units import ONE, rounded
from journal.memory import References
from journal.turn import Entry
from markets.listing import ListedProduct, Listing
from markets.m7_names import Names
from markets.refusals import UNKNOWN_AREA
from pmi import groups
from pmi.broadcaster import Broadcaster
from pmi.messages.trades import bounds
from pmi.requests import Reading
from pmi.wire import amounts
from pmi.wire.reading import Asked, Long, Name
from pmi.wire.writing import Element, element
from stream.models import SettlementPrice
from stream.settlement import SETTLEMENT, Published


class RefPxReq(Asked, frozen=True, kw_only=True):
    dlvry_area_id: Name | None = None
    contract_id: Long | None = None
    ref_px_type: Literal["C", "O"] = "C"
    date: datetime | None = None


class _Price(NamedTuple):
    product: ListedProduct
    area: str
    contract: int
    closed_at: datetime
    price: int


def closing_prices(reading: Reading, asked: RefPxReq) -> Element:
    listing, names = reading.references[Listing], reading.references[Names]
    areas = {area for area in listing.areas if groups.sees_area(listing, reading.caller, area)}
    if asked.dlvry_area_id and not (areas := areas & {names.areas.ours.get(asked.dlvry_area_id, "")}):
        raise UNKNOWN_AREA(field="dlvryAreaId", area=asked.dlvry_area_id)
    rows = SettlementPrice.objects.filter(
        contract__product__in=[product.id for product in bounds.products_asked_for(reading, with_deleted=True)],
        market_area__in={listing.areas[area].market_area for area in areas},
    )
    if asked.contract_id is not None:
        rows = rows.filter(contract=asked.contract_id)
    if asked.date:
        day = trading_day(bounds.instant(asked.date, "date"))
        rows = rows.filter(contract__closes_at__gte=midnight(day), contract__closes_at__lt=midnight(day + timedelta(1)))
    prices = _prices(listing, rows if asked.ref_px_type == "C" else rows.none())
    seen = (price for price in prices if price.area in areas)
    return _report(names, bounds.bounded(seen, "prices", narrower="one date, contract or delivery area"))


class ClosingPrices:
    """This source broadcasts a price when its contract closes, and whenever it is corrected."""

    def __init__(self, broadcaster: Broadcaster) -> None:
        self._broadcaster = broadcaster

    async def take(self, entries: list[Entry]) -> None:
        broadcaster = self._broadcaster
        if not broadcaster.sessions.of_user:
            return
        if told := [msgspec.json.decode(e.data, type=Published) for e in entries if e.type == SETTLEMENT]:
            references = broadcaster.references
            for group, prices in (await broadcaster.read(lambda: _by_group(references, told))).items():
                if broadcaster.is_heard(group):
                    broadcaster.send(group, _report(references[Names], prices))
                    await asyncio.sleep(0)  # When a sandbox's clock jumps, days of contracts close at once.


def _by_group(references: References, told: list[Published]) -> dict[groups.Group, list[_Price]]:
    listing, books = references[Listing], {(each.contract, each.market_area) for each in told}
    found = defaultdict(list)
    for price in _prices(listing, SettlementPrice.objects.filter(contract__in={each.contract for each in told})):
        if (price.contract, listing.areas[price.area].market_area) in books:
            found[groups.of_books(references[Names], price.product, price.area)].append(price)
    return found


def _prices(listing: Listing, rows: QuerySet[SettlementPrice]) -> Iterator[_Price]:
    """A market area's price holds for each of its delivery areas."""
    values = rows.order_by("id").values_list(
        "contract__product", "market_area", "contract", "contract__closes_at", "price"
    )
    for product_id, market_area, contract, closed_at, price in values.iterator():
        product = listing.products[product_id]
        for area in sorted(product.areas):
            if listing.areas[area].market_area == market_area:
                yield _Price(product, area, contract, closed_at, price)


def _report(names: Names, prices: Iterable[_Price]) -> Element:
    entries = [
        element(
            "RefPx",
            dlvryAreaId=names.areas.m7[each.area],
            contractId=each.contract,
            refPxType="C",
            refPx=rounded(each.price * 10 ** amounts.shifts_of(each.product).price.digits, ONE),
            date=each.closed_at,
        )
        for each in prices
    ]
    return element("RefPxRprt", element("RefPxList", *entries) if entries else None)
