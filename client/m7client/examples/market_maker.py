"""This market maker keeps one bid and one ask in each of a product's next contracts, as a quote if it can.

    M7_TOKEN=… python -m m7client.examples.market_maker --area NL

It remembers nothing that the exchange does not. Each round compares the quotes that it wants with the orders that it
has, so the same code starts, carries on after a lost connection, and takes over from a run that was killed.
"""

import asyncio
import logging
import signal
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from typing import TypedDict

import httpx

from m7client import (
    Answer,
    Book,
    BookKey,
    Contract,
    Order,
    Outdated,
    Product,
    Quote,
    Refused,
    Rest,
    Session,
    Side,
    Trade,
    program,
)
from m7client.connection import Frame
from m7client.records import Terms
from m7client.wire import decode

logger = logging.getLogger(__name__)

TEXT = "market maker"
"""This marks its orders, so that it leaves the user's others alone. A quote has a short label in place of a text."""
SIGN: dict[Side, int] = {"BUY": 1, "SELL": -1}
STALE_REVISION, NO_QUOTES = 12580, 1116
LISTING_INTERVAL = timedelta(seconds=10)
PAUSE_AFTER_REFUSAL = timedelta(seconds=5)
STOP_SECONDS = 15
MAX_CONTRACTS = 999
"""A socket takes 1,000 subscriptions, and one is the private channel."""
PRICE_SECONDS = 0.5
"""A price that could not be sent for so long is worked out again."""


class Amounts(TypedDict):
    price: Decimal
    quantity: Decimal


@dataclass(frozen=True)
class Strategy:
    product: str = "Intraday_Hour_Power"
    area: str = "NL"
    contracts: int = 3
    price: Decimal = Decimal(80)
    """This is the fair price where others do not quote both sides."""
    spread: Decimal = Decimal("0.20")
    size: Decimal = Decimal(5)
    max_position: Decimal = Decimal(20)
    interval: timedelta = timedelta(seconds=0.1)
    """This is the time between two rounds. In lockstep each costs an advance, so a test wants it longer."""

    def quote(
        self, side: Side, *, bid: Decimal | None, ask: Decimal | None, position: Decimal, tick: Decimal, lot: Decimal
    ) -> tuple[Decimal, Decimal]:
        """Give a price and a quantity that lean against the position, and never cross the others' best prices."""
        sign = SIGN[side]
        fair = self.price if bid is None or ask is None else (bid + ask) / 2
        price = fair - self.spread * (position / self.max_position + sign) / 2
        if side == "BUY" and ask is not None:
            price = min(price, ask - tick)
        if side == "SELL" and bid is not None:
            price = max(price, bid + tick)
        room = max(Decimal(0), min(self.size, self.max_position - sign * position))
        return (price / tick).to_integral(ROUND_FLOOR if side == "BUY" else ROUND_CEILING) * tick, room // lot * lot


class MarketMaker:
    def __init__(self, rest: Rest, strategy: Strategy) -> None:
        self._rest, self._strategy = rest, strategy
        self.session = Session(
            rest,
            disconnect_action="HIBE_USER_ORDERS",
            max_wait=PRICE_SECONDS,
            on_trade=self._on_trade,
            on_frame=self._on_frame,
        )
        self._product: Product
        self._trades: dict[int, dict[int, tuple[int, Decimal]]] = {}
        """For each contract quoted, this has the revision and the signed quantity of each of the member's trades."""
        self._complete: set[int] = set()
        """These contracts' earlier trades have been read since the last snapshot."""
        self._next_listing: datetime | None = None
        self._paused_until: dict[tuple[int, Side], datetime] = {}

    def position(self, contract: int) -> Decimal:
        return sum((quantity for _, quantity in self._trades[contract].values()), Decimal(0))

    async def run(self, stop: asyncio.Event | None = None) -> None:
        """Quote until told to stop, and then delete the quotes. Any other end leaves them to the disconnect action."""
        self._product = await self._rest.product(self._strategy.product)
        if self._strategy.area not in self._product.areas:
            raise ValueError(f"{self._strategy.product} trades in {', '.join(self._product.areas)} only.")
        if min(self._strategy.size, self._strategy.max_position) < (lot := self._product.lot):
            raise ValueError(f"The size and the largest position must each be at least one lot, {lot} MW.")
        async with self.session:
            while not (stop and stop.is_set()):
                try:
                    await self._round()
                except httpx.HTTPError as error:
                    logger.warning("Cannot read from the exchange: %r", error)
                await self.session.idle(self._strategy.interval)
            for order in self._own():
                await self._withdraw(order)

    async def _round(self) -> None:
        if not self._next_listing or self.session.now >= self._next_listing:
            await self._list_contracts()
        for contract in list(self._trades):
            while True:
                with suppress(Outdated):
                    await self._quote(contract)
                    break

    async def _quote(self, contract: int) -> None:
        if self._product.allows_quotes and await self._replace_quote(contract):
            return
        sides = list(SIGN)
        # When the price rises the ask moves first, or the new bid could meet it.
        asks = self._own(contract, "SELL")
        if asks and (wanted := self._wanted(contract, "SELL")) and wanted[0] > asks[0].price:
            sides.reverse()
        for side in sides:
            if not self._is_paused(contract, side):
                await self._tend(contract, side)

    async def _replace_quote(self, contract: int) -> bool:
        """Move both sides in one step. Say False if each must be tended alone.

        A quote names no revision, so it would revive a hibernated side, and refill one that has just traded.
        """
        terms, is_due = dict[Side, Amounts](), False
        for side, sign in SIGN.items():
            own, wanted = self._own(contract, side), self._wanted(contract, side)
            if not wanted or contract not in self._complete or self._is_paused(contract, side):
                return False
            at_worst = sign * self.position(contract) + sum(order.quantity for order in own) + wanted[1]
            if at_worst > self._strategy.max_position or any((o.type, o.state) != ("QUOTE", "ACTI") for o in own):
                return False
            terms[side] = {"price": wanted[0], "quantity": wanted[1]}
            is_due = is_due or [(order.price, order.quantity) for order in own] != ([wanted] if wanted[1] else [])
        if not is_due:
            return True
        area, label = self._strategy.area, self._label
        quote = Quote(contract=contract, area=area, label=label, bid={**terms["BUY"]}, ask={**terms["SELL"]})
        try:
            (quoted,) = await self.session.quote([quote])
        except Refused as refusal:
            if refusal.code == NO_QUOTES:
                self._product = replace(self._product, allows_quotes=False)
            return False  # One side may still pass, as when the cash does not cover both.
        assert not isinstance(quoted, Refused)  # A VALID message is refused only as a whole.
        for answer in filter(None, quoted):
            self._note_fills(answer)
        return True

    def _is_paused(self, contract: int, side: Side) -> bool:
        return self.session.now < self._paused_until.get((contract, side), self.session.now)

    async def _list_contracts(self) -> None:
        strategy, complete = self._strategy, self._complete
        page = await self._rest.get("contracts/", product=strategy.product, state="open", page_size=strategy.contracts)
        listed = [decode(Contract, row) for row in page["results"]]
        contracts = [contract.id for contract in listed]
        for contract in self._trades.keys() - contracts:
            del self._trades[contract]
            complete.discard(contract)
            await self.session.unwatch(BookKey(contract, strategy.area))
        for contract in contracts:
            if contract not in complete:
                self._trades[contract] = {}
                for trade in await self._rest.trades(contract=contract):
                    self._note_trade(trade)
                complete.add(contract)
                await self.session.watch(BookKey(contract, strategy.area))
        await self.session.sync()
        if complete is self._complete:  # Or else a snapshot has come meanwhile, and the next round lists again.
            self._next_listing = min([self.session.now + LISTING_INTERVAL, *(each.closes_at for each in listed)])
        self._paused_until = {key: until for key, until in self._paused_until.items() if key[0] in contracts}
        for order in self._own():
            if order.contract not in contracts:
                await self._withdraw(order)

    def _wanted(self, contract: int, side: Side) -> tuple[Decimal, Decimal] | None:
        if not (book := self.session.books.get(BookKey(contract, self._strategy.area))):
            return None
        bid, ask = self._best_of_others(book)
        tick, lot = self._product.tick, self._product.lot
        return self._strategy.quote(side, bid=bid, ask=ask, position=self.position(contract), tick=tick, lot=lot)

    def _best_of_others(self, book: Book) -> list[Decimal | None]:
        own = self.session.orders
        return [next((each.price for each in side if each.id not in own), None) for side in (book.bids, book.asks)]

    async def _tend(self, contract: int, side: Side) -> None:
        """Take one step from the order that it has towards the one that it wants."""
        if contract not in self._complete or not (wanted := self._wanted(contract, side)):
            return
        session, (price, quantity) = self.session, wanted
        terms: Amounts = {"price": price, "quantity": quantity}
        order = next(iter(self._own(contract, side)), None)
        try:
            if order is None:
                if quantity:
                    new = Terms(contract=contract, area=self._strategy.area, side=side, price=price, quantity=quantity)
                    new["text"] = self._text
                    if self._product.allows_quotes:
                        new |= {"type": "QUOTE", "label": self._label}
                    self._note_fills(await session.enter(**new))
            elif not quantity:
                await session.change("delete", order)
            elif order.state == "ACTI":
                if (order.price, order.quantity) != wanted:
                    self._note_fills(await session.change("modify", order, **terms))
            elif order.last_action == "SHIB" or order.id in session.hibernated_while_away:
                # Never at its old price. One that a person has hibernated meanwhile stays so.
                modify = {"action": "modify", "id": order.id, "revision": order.revision, **terms}
                _, active = await session.basket("VALID", [modify, {"action": "activate", "id": order.id}])
                assert isinstance(active, Answer)  # A VALID basket is refused only as a whole.
                self._note_fills(active)
        except Refused as refusal:
            if refusal.code != STALE_REVISION:  # Or else the next round knows what has become of the order.
                logger.warning("No %s quote in contract %s: %s", side, contract, refusal)
                self._paused_until[contract, side] = session.now + PAUSE_AFTER_REFUSAL

    async def _withdraw(self, order: Order) -> None:
        """The deletion names no revision, since the order is to go whatever has happened to it."""
        try:
            await self.session.command("delete", {"id": order.id})
        except (Refused, Outdated) as refusal:
            logger.info("Order %s was not deleted: %s", order.id, refusal)

    def _own(self, contract: int | None = None, side: Side | None = None) -> list[Order]:
        return [
            order
            for order in self.session.orders.values()
            if (order.user, order.area) == (self.session.user, self._strategy.area)
            and (order.text == self._text or order.label == self._label)
            and contract in (None, order.contract)
            and side in (None, order.side)
        ]

    @property
    def _text(self) -> str:
        return f"{TEXT}, {self._strategy.product}"

    @property
    def _label(self) -> str:
        return f"maker {self._strategy.product}"

    def _on_frame(self, frame: Frame) -> None:
        if frame["type"] == "snapshot" and "orders" in frame["data"]:
            # Trades may have been missed, and after a reset the clock has gone back.
            self._complete, self._next_listing, self._paused_until = set(), None, {}

    def _on_trade(self, trade: Trade) -> None:
        self._note_trade(trade)
        logger.info("Trade %(id)s (%(state)s): %(quantity)s at %(price)s in contract %(contract)s", vars(trade))

    def _note_trade(self, trade: Trade) -> None:
        trades = self._trades.get(trade.contract, {})
        if trade.revision >= trades.get(trade.id, (0,))[0]:
            trades[trade.id] = trade.revision, trade.net

    def _note_fills(self, answer: Answer) -> None:
        """The reply can be ahead of the trades' events."""
        for fill in answer.trades:
            signed = SIGN[answer.side] * fill.quantity
            self._trades[answer.contract].setdefault(fill.id, (0, signed))


async def _until_signal(rest: Rest, strategy: Strategy) -> None:
    stop, loop = asyncio.Event(), asyncio.get_running_loop()
    try:
        async with asyncio.timeout(None) as patience:

            def on_signal() -> None:
                patience.reschedule(loop.time() + (0 if stop.is_set() else STOP_SECONDS))
                stop.set()

            for number in (signal.SIGINT, signal.SIGTERM):
                signal.signal(number, lambda *_: loop.call_soon_threadsafe(on_signal))
            await MarketMaker(rest, strategy).run(stop)
    except TimeoutError:
        raise TimeoutError("Stopped before the quotes were deleted. The exchange hibernates them.") from None


def main() -> None:
    usual, parser = Strategy(), program.parser("Quotes both sides of the next contracts.")
    parser.add_argument("--product", default=usual.product, help="what to quote")
    parser.add_argument("--area", default=usual.area, help="the delivery area")
    parser.add_argument("--contracts", type=int, default=usual.contracts, help="how many, by delivery")
    parser.add_argument("--price", type=program.number, default=usual.price, help="the fair price of a one-sided book")
    parser.add_argument("--spread", type=program.positive, default=usual.spread, help="between its bid and its ask")
    parser.add_argument("--size", type=program.positive, default=usual.size, help="MW on each side")
    parser.add_argument("--max-position", type=program.positive, default=usual.max_position, help="MW in each contract")
    options = vars(parser.parse_args())
    if not 1 <= options["contracts"] <= MAX_CONTRACTS:
        parser.error(f"--contracts must be from 1 to {MAX_CONTRACTS}")
    url, ca_cert = options.pop("url"), options.pop("ca_cert")
    program.run(lambda rest: _until_signal(rest, Strategy(**options)), url, ca_cert)


if __name__ == "__main__":
    main()
