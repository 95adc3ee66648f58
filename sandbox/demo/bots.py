"""Bots that keep the demo's market moving, through the same gateway, throttler and limits as anyone.

Two makers quote a ladder around a fair price that wanders, and for power follows the hour of the day. A wind farm
and a retailer take from them, and now and then leave a stop or a block. All prices here are in the demo's ticks, which
are cents for power and tenths of a cent for gas. Quantities are in tenths of a MW.
"""

import logging
import random
import threading
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from django.db import Error as DatabaseError
from django.db import connection

from base.errors import Refusal
from base.units import CENT, ONE, price_text, quantity_text
from base.wire import Amount
from markets.kinds import GAS_DAY_AHEAD
from markets.listing import ListedContract, Listing
from members.directory import Directory
from sandbox.demo.grid_bot import GridBot
from sandbox.demo.market import BOTS, PRODUCTS
from trading import queries, schemas
from trading.book.order import BUY, HIBERNATED, SELL
from trading.gateway.gateway import Gateway
from trading.gateway.operations import OPERATIONS

logger = logging.getLogger(__name__)

MAKER, PLANT, WIND_FARM, RETAILER = BOTS
STEP_SECONDS = 0.2
TENTH = ONE // 10
LEVELS = 4
GOOD_TILL_DATE_LEVEL, ICEBERG_LEVEL = 2, 3
PEAK_TENTHS = 50
BLOCK_TENTHS = 50
"""All blocks have this quantity, as blocks match only at equal quantities."""
LIFETIME = timedelta(minutes=5)
"""An order with a good-till date lasts this long, which keeps stops and blocks from piling up."""
CONTRACTS_QUOTED = 6
"""The bots quote each product's first few contracts. The later books stay empty, for people and for `replay`."""
GAS_CONTRACTS_QUOTED = 2
STEPS_PER_GAS_STEP = 2
TICKS = {"power": CENT, "gas": CENT // 10}
GAS_PRICES = {"TTF": 30_000, "THE": 30_400, "NBP": 26_000}
PRICE_BY_HOUR = (72, 68, 65, 64, 66, 73, 89, 108, 112, 98, 84, 73, 66, 62, 65, 76, 94, 118, 134, 126, 108, 95, 86, 77)
PREMIUM = {"NL": 250, "BE": 400, "FR": -900, "GB": -600}
RETREAT_TICKS = 40
"""A quote that trades at once across a border moves the fair price this far, so prices meet unless the border fills."""


@dataclass
class Quotes:
    """The quotes are the makers' orders in one book."""

    contract: ListedContract
    area: str
    fair: int
    orders: dict[tuple[str, int], int] = field(default_factory=dict)
    """The orders' ids are kept by side and level."""

    @property
    def tick(self) -> int:
        return TICKS[self.contract.product.commodity]

    def maker(self, side: str, level: int) -> str:
        """Where quotes can meet those of another area, each maker keeps to one side, or it would trade with itself."""
        number = self.contract.id + (side == BUY) if self.contract.product.cross_border else level
        return (MAKER, PLANT)[number % 2]

    def price(self, ticks: int) -> Amount:
        return Amount(price_text(ticks * self.tick))

    def terms(self, ticks: int, tenths: int) -> dict[str, Any]:
        return {"price": self.price(ticks), "quantity": Amount(quantity_text(tenths * TENTH))}


class Bots:
    def __init__(self, gateway: Gateway, chance: random.Random | None = None) -> None:
        self._gateway = gateway
        self._chance = chance or random.Random()
        self._books: dict[tuple[int, str], Quotes] = {}
        self._grid = GridBot(gateway.journal, self._chance)
        self._steps = 0
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="bots", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join(timeout=5)

    def step(self) -> None:
        """Gas has steps of its own, so that its many books take none from power."""
        self._grid.step()
        listing = self._gateway.journal.references[Listing]
        power = self._wanted(listing, "power", CONTRACTS_QUOTED)
        gas = self._wanted(listing, "gas", GAS_CONTRACTS_QUOTED)
        self._books = {key: quotes for key, quotes in self._books.items() if key in power or key in gas}
        self._step_in(power)
        if self._steps % STEPS_PER_GAS_STEP == 0:
            self._step_in(dict(sorted(gas.items(), key=lambda book: _gas_rank(book[1], area=book[0][1]))))
        self._steps += 1

    def _step_in(self, wanted: dict[tuple[int, str], ListedContract]) -> None:
        """Open one book that has no quotes yet, if there is one, and act once in another."""
        if key := next((key for key in wanted if key not in self._books), None):
            self._books[key] = self._open(wanted[key], area=key[1])
            if wanted[key].product.commodity == "gas":  # Otherwise most gas books would long have no last price.
                self._lift(self._books[key])
        if books := [self._books[key] for key in wanted if key in self._books]:
            # As in a real market, most happens in the first few.
            (quotes,) = self._chance.choices(books, weights=[1 / (rank + 3) for rank in range(len(books))])
            self._act(quotes)

    def _run(self) -> None:
        while not self._stopping.wait(STEP_SECONDS):
            if not self._gateway.sequencer.is_running:
                continue  # The server's start fires the disconnect actions that a crash has left, before any order.
            try:
                self.step()
            except (Refusal, DatabaseError):
                connection.close()
            except Exception:
                logger.exception("The bots have stopped")
                break
        connection.close()

    def _wanted(self, listing: Listing, commodity: str, depth: int) -> dict[tuple[int, str], ListedContract]:
        """Give the books to quote, those closest to delivery first."""
        now = self._gateway.journal.clock.now()
        by_product = defaultdict(list)
        for contract in listing.contracts.values():
            is_ours = contract.product.commodity == commodity and contract.product.name in PRODUCTS
            if is_ours and contract.opens_at <= now < contract.closes_at:
                by_product[contract.product.name].append(contract)
        wanted = {}
        for rank in range(depth):
            for contracts in by_product.values():
                for contract in contracts[rank : rank + 1]:
                    areas = {
                        listing.areas[area].market_area: area for area in sorted(contract.product.areas, reverse=True)
                    }
                    wanted.update({(contract.id, area): contract for area in sorted(areas.values())})
        return wanted

    def _open(self, contract: ListedContract, *, area: str) -> Quotes:
        """Take over the quotes that an earlier start left, and add those that are missing."""
        quotes = Quotes(contract, area, self._first_price(contract, area))
        left = queries.live_orders().filter(contract=contract.id, area=area, user__in=(MAKER, PLANT))
        if orders := queries.orders_of(left.order_by("id")):
            quotes.fair = sum(order.price for order in orders) // len(orders) // quotes.tick
        for side in (BUY, SELL):
            for level in range(LEVELS):
                place = (side, quotes.maker(side, level), level == ICEBERG_LEVEL, level == GOOD_TILL_DATE_LEVEL)
                if order := next(
                    (o for o in orders if (o.side, o.user_id, bool(o.peak), bool(o.valid_until)) == place), None
                ):
                    orders.remove(order)
                    quotes.orders[side, level] = order.id
                else:
                    self._quote(quotes, side, level)
        return quotes

    def _first_price(self, contract: ListedContract, area: str) -> int:
        if contract.product.commodity == "gas":
            return GAS_PRICES.get(area, GAS_PRICES["TTF"]) + self._chance.randint(-60, 60)
        hour = contract.delivery_start.astimezone(ZoneInfo(contract.product.schedule.time_zone)).hour
        return PRICE_BY_HOUR[hour] * 100 + PREMIUM.get(area, 0) + self._chance.randint(-300, 300)

    def _lift(self, quotes: Quotes) -> None:
        """Buy a little at a price that is sure to reach the best ask."""
        self._take(quotes, BUY, quotes.terms(quotes.fair + 70, self._chance.randint(1, 20)) | {"restriction": "IOC"})

    def _act(self, quotes: Quotes) -> None:
        chance = self._chance
        side = chance.choice((BUY, SELL))
        sign, draw = 1 if side == BUY else -1, chance.random()
        if draw < 0.02:
            trigger = quotes.fair + sign * chance.randint(40, 120)
            stop = {"type": "STOP", "stop_price": quotes.price(trigger), "valid_until": self._expiry(quotes)}
            self._take(quotes, side, quotes.terms(trigger + sign * 50, chance.randint(10, 50)) | stop)
        elif draw < 0.05:
            self._block(quotes, side, distance=sign * chance.randint(-120, 60))
        elif draw < 0.43:
            terms = quotes.terms(quotes.fair + sign * chance.randint(15, 70), chance.randint(1, 80))
            self._take(quotes, side, terms | {"restriction": "IOC"})
            quotes.fair += sign * chance.randint(0, 6)
        else:
            self._quote(quotes, side, min(chance.randrange(LEVELS), chance.randrange(LEVELS + 1)))

    def _take(self, quotes: Quotes, side: str, terms: dict[str, Any]) -> None:
        self._enter(RETAILER if side == BUY else WIND_FARM, quotes, side, terms)

    def _enter(self, bot: str, quotes: Quotes, side: str, terms: dict[str, Any]) -> schemas.OrderAnswer | None:
        return self._send(bot, "enter", {"contract": quotes.contract.id, "area": quotes.area, "side": side} | terms)

    def _block(self, first: Quotes, side: str, *, distance: int) -> None:
        """Enter a block over this contract and the next, if that is quoted too."""
        follows = (first.contract.product.name, first.contract.delivery_end, first.area)
        for last in self._books.values():
            if (last.contract.product.name, last.contract.delivery_start, last.area) == follows:
                block = {"type": "BLOCK", "last_contract": last.contract.id, "valid_until": self._expiry(first)}
                self._take(first, side, first.terms((first.fair + last.fair) // 2 + distance, BLOCK_TENTHS) | block)

    def _expiry(self, quotes: Quotes) -> datetime:
        return min(self._gateway.journal.clock.now() + LIFETIME, quotes.contract.closes_at)

    def _quote(self, quotes: Quotes, side: str, level: int) -> None:
        distance = 15 + 35 * level + self._chance.randint(0, 20)
        terms = quotes.terms(
            quotes.fair + (-distance if side == BUY else distance), self._chance.randint(20, 100) * (level + 1)
        )
        if level == GOOD_TILL_DATE_LEVEL:
            terms["valid_until"] = self._expiry(quotes)
        order = self._place(quotes, side, level, terms)
        if order and order.trades and quotes.contract.product.cross_border:
            quotes.fair += -RETREAT_TICKS if side == BUY else RETREAT_TICKS

    def _place(self, quotes: Quotes, side: str, level: int, terms: dict[str, Any]) -> schemas.OrderAnswer | None:
        """Modify a quote, or enter it anew if it has ended."""
        maker, order_id = quotes.maker(side, level), quotes.orders.get((side, level))
        if order_id and (order := self._send(maker, "modify", {"id": order_id} | terms)):
            if order.state == HIBERNATED:  # A halt hibernates the quotes.
                self._send(maker, "activate", {"id": order_id})
            return order
        if level == ICEBERG_LEVEL:
            terms |= {"type": "ICEBERG", "peak": Amount(quantity_text(PEAK_TENTHS * TENTH))}
        if order := self._enter(maker, quotes, side, terms):
            quotes.orders[side, level] = order.id
        return order

    def _send(self, bot: str, op: str, fields: dict[str, Any]) -> schemas.OrderAnswer | None:
        caller = self._gateway.journal.references[Directory].users[bot]
        answer = self._gateway.call(caller, op, OPERATIONS[op].command(**fields)).body
        return answer if isinstance(answer, schemas.OrderAnswer) else None


def _gas_rank(contract: ListedContract, *, area: str) -> tuple[bool, bool]:
    """The day-ahead books are the busiest, and TTF is the busiest hub."""
    return contract.product.kind != GAS_DAY_AHEAD, area != "TTF"
