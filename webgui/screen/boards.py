"""What every screen in a market area shows alike. It is read once for all of them, however many there are."""

import asyncio
import time
from collections import defaultdict
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from django.db.models import OuterRef, Subquery, Sum

from base.units import price_text, quantity_text
from journal.database import snapshot
from journal.feed import Feed
from markets.listing import Listing
from markets.models import Contract
from members.admission import Admission
from trading import models, queries
from trading.order import BUY, SELL

FRESH_SECONDS = 0.25
"""A board is read no more often than this."""
MAX_BLOCKS = 200
PARTY = "the trading screens"
"""A board is read for everyone, so it does not wait behind the reads of the member that asks first."""


class Quote(NamedTuple):
    """An array on the wire, as hundreds of them change each second."""

    bid: str | None
    bid_quantity: str | None
    ask: str | None
    ask_quantity: str | None
    last: str | None = None
    volume: str | None = None
    high: str | None = None
    low: str | None = None


@dataclass(frozen=True)
class Board:
    quotes: dict[int, Quote]
    blocks: dict[int, dict[str, object]]


@dataclass(frozen=True)
class _Reading:
    board: Board
    seq: int
    at: float


class Boards:
    """Lives in the event loop."""

    def __init__(self, feed: Feed, admission: Admission) -> None:
        self._feed, self._admission = feed, admission
        self._readings: dict[str, _Reading] = {}
        self._locks: dict[str, asyncio.Lock] = defaultdict(asyncio.Lock)

    async def of(self, listing: Listing, market_area: str) -> Board:
        async with self._locks[market_area]:
            known, seq, now = self._readings.get(market_area), self._feed.seq, time.monotonic()
            if known is None or (known.seq != seq and now - known.at >= FRESH_SECONDS):
                board = await self._admission.read(PARTY, partial(read_board, listing, market_area))
                known = self._readings[market_area] = _Reading(board, seq, now)
            return known.board


def read_board(listing: Listing, market_area: str) -> Board:
    areas = {code for code, area in listing.areas.items() if area.market_area == market_area}
    products = [product.id for product in listing.offered if product.areas & areas]
    contracts = Contract.objects.filter(product__in=products, state=Contract.State.OPEN)
    tops = {}
    for name, side, best_first in (("bid", BUY, "-price"), ("ask", SELL, "price")):
        resting = queries.resting_orders(OuterRef("id"), market_area, side)
        tops[name] = Subquery(resting.order_by(best_first).values("price")[:1])
        at_best = resting.filter(price=OuterRef(name)).order_by().values("price")
        tops[f"{name}_quantity"] = Subquery(at_best.annotate(total=Sum("shown")).values("total"))
    with snapshot():
        traded = models.Statistics.objects.filter(contract__in=contracts, market_area=market_area, trades__gt=0)
        figures = {
            contract: (_price(last), _quantity(volume), _price(high), _price(low))
            for contract, last, volume, high, low in traded.values_list("contract", "last", "volume", "high", "low")
        }
        quotes = {
            contract: Quote(_price(bid), _quantity(bought), _price(ask), _quantity(sold), *figures.get(contract, ()))
            for contract, bid, bought, ask, sold in contracts.annotate(**tops).values_list("id", *tops)
        }
        return Board(quotes, _blocks(market_area))


def _blocks(market_area: str) -> dict[int, dict[str, object]]:
    rows = queries.resting_blocks().filter(market_area=market_area).order_by("-id")[:MAX_BLOCKS]
    return {
        order: {
            "id": order,
            "contract": first,
            "last_contract": last,
            "side": side,
            "price": price_text(price),
            "quantity": quantity_text(shown),
        }
        for order, first, last, side, price, shown in rows.values_list(
            "id", "contract", "last_contract", "side", "price", "shown"
        )
    }


def _price(amount: int | None) -> str | None:
    return None if amount is None else price_text(amount)


def _quantity(amount: int | None) -> str | None:
    return None if amount is None else quantity_text(amount)
