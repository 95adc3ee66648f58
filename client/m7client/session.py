"""A session is the WebSocket API as a bot wants it: it outlives its connections, and keeps orders and books.

After a lost connection it sends the unanswered command again, in a form that the exchange applies at most once.
"""

import asyncio
import logging
import math
from collections import OrderedDict
from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, datetime, timedelta
from functools import partial
from inspect import iscoroutinefunction
from typing import Any, Literal, Self, Unpack
from uuid import uuid4

from m7client.auctions import AuctionSession, BlockBid, LinearBid, Receipt
from m7client.book import Book, BookKey
from m7client.clock import check_time
from m7client.connection import Connection, DisconnectAction, Frame
from m7client.errors import TRY_AGAIN, NewEpoch, Outdated, Refused
from m7client.pacer import Pacer
from m7client.quotes import Quote, Quoted, QuoteRequest
from m7client.records import Answer, Modification, Order, Terms, Trade
from m7client.rest import Rest
from m7client.wire import decode, with_id

logger = logging.getLogger(__name__)

AFTER_REFUSAL_SECONDS = 0.25
MAX_ENDED_REMEMBERED = 10_000
OUTCOME_UNKNOWN = 504


class Session:
    def __init__(
        self,
        rest: Rest,
        *,
        disconnect_action: DisconnectAction = "NO",
        private: bool = True,
        max_wait: float = math.inf,
        on_trade: Callable[[Trade], None] | None = None,
        on_frame: Callable[[Frame], None] | None = None,
    ) -> None:
        """`private` is False for a market data account. `on_frame` gets each event and snapshot, once applied.

        `on_trade` gets each of the member's trades, and again when its state changes. An entry, a change or a basket
        that cannot be sent within `max_wait` seconds raises `Outdated`.
        """
        if iscoroutinefunction(on_trade) or iscoroutinefunction(on_frame):
            raise TypeError("A callback must be a plain function, not async. It can feed a queue or start a task.")
        self.now = datetime.min.replace(tzinfo=UTC)
        """This is the exchange's time at the session's start, or at its last `sync` or sleep."""
        self.orders: dict[int, Order] = {}
        """These are the member's open orders."""
        self.hibernated_while_away: set[int] = set()
        """These orders were hibernated by the disconnect action, or with no connection open."""
        self.books: dict[BookKey, Book] = {}
        """These books are watched and up to date. There are none while the connection is down."""
        self._rest, self._pacer, self._max_wait = rest, Pacer(rest, self.sync), max_wait
        self._on_trade, self._on_frame = on_trade, on_frame
        self._watched: set[BookKey] = set()
        self._refused: dict[BookKey, Refused] = {}
        self._ended: OrderedDict[int, None] = OrderedDict()
        self._one_at_a_time = asyncio.Lock()
        self._connection = Connection(
            rest,
            disconnect_action=disconnect_action,
            private=private,
            subscriptions=lambda: [_book_frame("subscribe", key) for key in self._watched],
            on_frame=self._take,
            on_loss=self._lost,
        )

    async def __aenter__(self) -> Self:
        self._connection.open()
        try:
            await self.sync()
        except BaseException:
            await self._connection.close(log_out=False)
            raise
        return self

    async def __aexit__(self, error: object, *_: object) -> None:
        """Only a logout spares the orders the disconnect action, and after an error they should not be spared."""
        await self._connection.close(log_out=not error)

    @property
    def user(self) -> str:
        return self._connection.user

    async def connected(self) -> None:
        """Wait for a connection. This raises what makes trying again useless, such as a revoked token."""
        await self._connection.connected()

    async def sync(self) -> datetime:
        """Give the exchange's time, once `orders` and `books` show all that has happened until then."""
        connection = self._connection
        while True:
            reply = await connection.ask(await connection.connected(), "sync", {})
            if reply and await self._is_done(reply):
                if not (busy := [key for key in self._watched if key in self._refused]):
                    self.now, connection.epoch = datetime.fromisoformat(reply["data"]["now"]), reply["data"]["epoch"]
                    return self.now
                await self._back_off()
                for key in busy:
                    await self._subscribe(key)

    async def sleep(self, duration: timedelta) -> None:
        """Sleep for so much of the exchange's time."""
        check_time("sleep", duration, timedelta)
        epoch = self._connection.epoch
        await self._sleep_until(await self.sync() + duration, epoch)

    async def sleep_until(self, instant: datetime) -> None:
        """Sleep until the exchange's clock is there, and `sync`. In lockstep, this is what moves the clock."""
        check_time("sleep_until", instant, datetime)
        epoch = self._connection.epoch
        await self.sync()
        await self._sleep_until(instant, epoch)

    async def idle(self, duration: timedelta) -> None:
        """Sleep, but for at most half a real second, so that a loop goes on while a sandbox's clock stands still."""
        check_time("idle", duration, timedelta)
        await self._rest.clock.wait(self.now, self.now + duration)
        await self.sync()

    async def book(self, contract: int, area: str, last_contract: int | None = None) -> Book:
        """Give a book as it stands. The first call subscribes to it, and later ones ask the exchange nothing."""
        key = BookKey(contract, area, last_contract)
        with self._rest.clock.calling():
            await asyncio.sleep(0)  # A loop that polls the book would otherwise keep the socket from being read.
        while key not in self.books:
            await self.watch(key)
            await self.sync()
            if refusal := self._refused.pop(key, None):
                raise refusal
        return self.books[key]

    async def watch(self, key: BookKey) -> None:
        """Subscribe without waiting. The book is in `books` as soon as its snapshot has come."""
        if key not in self._watched:
            self._watched.add(key)
            await self._subscribe(key)

    async def unwatch(self, key: BookKey) -> None:
        """The areas of one market area share a subscription, which ends with the last of them."""
        self._watched.discard(key)
        self._refused.pop(key, None)
        gone = self.books.pop(key, None)
        if not (gone and any(book.identity == gone.identity for book in self.books.values())):
            await self._connection.tell(_book_frame("unsubscribe", key))
            # A snapshot that is still on its way may be of the same market area.
            for other in [each for each in self._watched if each.contract == key.contract]:
                await self._subscribe(other)

    async def enter(self, **terms: Unpack[Terms]) -> Answer:
        return self._noted(await self.command("enter", with_id(terms), max_wait=self._max_wait))

    async def change(
        self, op: Literal["modify", "hibernate", "activate", "delete"], order: Order, **terms: Unpack[Modification]
    ) -> Answer:
        """A change is refused with 409 if the order has changed since: by a fill, or by this command before a loss."""
        data = {"id": order.id, "revision": order.revision, **terms}
        return self._noted(await self.command(op, data, max_wait=self._max_wait))

    async def basket(
        self, execution: Literal["NONE", "VALID", "LNKD"], items: Sequence[Mapping[str, object]]
    ) -> list[Answer | Refused]:
        """Give an order for each item. Under NONE an item can fail alone, and then has its refusal in that place."""
        data = {"execution": execution, "items": items, "key": uuid4().hex}
        answer = await self.command("basket", data, len(items), max_wait=self._max_wait)
        return [Refused(422, each) if "errors" in each else self._noted(each) for each in answer["results"]]

    async def quote(
        self, quotes: Sequence[Quote], execution: Literal["NONE", "VALID"] = "VALID", **shared: str
    ) -> list[Quoted | Refused]:
        """Replace quotes of one product, which fail as a basket's items do. `shared` may name a `balancing_group`."""
        data = {"quotes": quotes, "execution": execution, "key": uuid4().hex, **shared}
        omts = sum(max(1, ("bid" in each) + ("ask" in each)) for each in quotes)
        answer = await self.command("quote", data, omts, max_wait=self._max_wait)
        return [
            Refused(422, each)
            if "errors" in each
            else Quoted(*(each[s] and self._noted(each[s]) for s in Quoted._fields))
            for each in answer["results"]
        ]

    async def request_quote(self, order: Order) -> QuoteRequest:
        """Ask the market to quote against a resting order. A repeat after a lost connection is refused as too soon."""
        return decode(QuoteRequest, await self.command("request_quote", {"id": order.id}, 0))

    async def bid(
        self, auction: AuctionSession, bids: Sequence[LinearBid | BlockBid], *, replace: bool = False
    ) -> Receipt:
        """Bid as `Rest.bid` does, once the throttle has room."""
        epoch = self._connection.epoch
        async with self._one_at_a_time:
            self._pacer.forget()
            await self._pacer.make_room(len(bids))
            self._pacer.forget()
            await self.connected()
            if self._connection.epoch != epoch:
                raise NewEpoch
            return await self._rest.bid(auction, bids, replace=replace)

    async def command(self, op: str, data: Mapping[str, object], omts: int = 1, *, max_wait: float = math.inf) -> Any:
        """Send any command until it is answered. It must be safe to repeat, as those above are."""
        connection, clock, pacer = self._connection, self._rest.clock, self._pacer
        epoch, real_start, paced_start = connection.epoch, clock.real_seconds(), pacer.waited_seconds
        async with self._one_at_a_time:
            while True:
                await pacer.make_room(omts)
                socket = await connection.connected()
                if connection.epoch != epoch:
                    raise NewEpoch  # The command's ids may now be those of other orders.
                if max(clock.real_seconds() - real_start, pacer.waited_seconds - paced_start) > max_wait:
                    raise Outdated(f"The command could not be sent within {max_wait} s.")
                reply = await connection.ask(socket, op, data)
                if reply is None or reply["status"] == OUTCOME_UNKNOWN:
                    max_wait = math.inf  # It may have been carried out, and only its repeat can tell.
                if reply and reply["throttling"]:
                    pacer.note(reply["throttling"])
                if reply and await self._is_done(reply):
                    return reply["data"]

    async def _is_done(self, reply: Frame) -> bool:
        """Raise a refusal that is final, and pause after one that is not. The pacer waits out a restriction."""
        if reply["status"] < 400:
            return True
        if reply["status"] not in TRY_AGAIN:
            raise Refused(reply["status"], reply["data"])
        await self._back_off()
        return False

    async def _back_off(self) -> None:
        with self._rest.clock.calling():
            await asyncio.sleep(AFTER_REFUSAL_SECONDS)

    async def _sleep_until(self, instant: datetime, epoch: str) -> None:
        while self._connection.epoch == epoch:
            if self.now >= instant:
                return
            await self.idle(instant - self.now)
        raise NewEpoch

    async def _subscribe(self, key: BookKey) -> None:
        self._refused.pop(key, None)
        await self._connection.tell(_book_frame("subscribe", key))

    def _lost(self) -> None:
        """The exchange can fire the disconnect action, and tell of it, before the socket has closed."""
        fired = (key for key, order in self.orders.items() if order.last_action == "UHIB" and not order.actor)
        self.hibernated_while_away.update(fired)
        self.books.clear()
        self._refused.clear()
        self._pacer.forget()

    def _take(self, frame: Frame) -> None:
        kind, data = frame["type"], frame.get("data", {})
        if kind == "reply":
            self._cannot_watch(BookKey(*frame["ref"]), Refused(frame["status"], data))
        elif kind == "snapshot" and "orders" in data:
            self._ended.clear()
            self.orders = {each["id"]: decode(Order, each) for each in data["orders"]}
            self.hibernated_while_away = {key for key, order in self.orders.items() if order.state == "HIBE"}
        elif kind == "snapshot":
            if (key := BookKey(*frame["ref"])) in self._watched:
                self._adopt(key, Book(data))
        elif kind == "book":
            for book in self.books.values():
                book.apply(frame["seq"], data)
        elif kind == "order":
            self._note(order := decode(Order, data))
            self.hibernated_while_away.discard(order.id)
            if order.state == "HIBE" and frame["seq"] <= self._connection.head:
                self.hibernated_while_away.add(order.id)
        elif kind == "trade" and self._on_trade:
            self._rest.clock.call_back(partial(self._on_trade, decode(Trade, data)))
        elif kind == "throttling":
            self._pacer.forget()
        if self._on_frame:
            self._rest.clock.call_back(partial(self._on_frame, frame))

    def _cannot_watch(self, key: BookKey, refusal: Refused) -> None:
        """A book that was refused for the time being stays watched, and the next `sync` asks for it again."""
        logger.warning("Cannot watch %s: %s", key, refusal)
        self._refused[key] = refusal
        if refusal.status not in TRY_AGAIN:
            self._watched.discard(key)

    def _adopt(self, key: BookKey, snapshot: Book) -> None:
        """The areas of one market area share a book, whose events do not say which subscription they are from.

        So they must share the newest copy: an older one would take the other's later events, and skip its own.
        """
        twins = {each: book for each, book in self.books.items() if book.identity == snapshot.identity}
        newest = max((snapshot, *twins.values()), key=lambda book: book.seq)
        self.books |= {each: newest.seen_from(each.area) for each in (key, *twins)}

    def _noted(self, answer: Frame) -> Answer:
        self._note(decode(Order, answer))
        return decode(Answer, answer)

    def _note(self, order: Order) -> None:
        """A reply and the events of the same order can come in either sequence. The highest revision counts."""
        if order.state == "IACT":
            self.orders.pop(order.id, None)
            self._ended[order.id] = None
            if len(self._ended) > MAX_ENDED_REMEMBERED:
                self._ended.popitem(last=False)
        elif order.id not in self._ended and order.revision >= self.orders.get(order.id, order).revision:
            self.orders[order.id] = order


def _book_frame(op: str, key: BookKey) -> Frame:
    return {"op": op, "channel": "book", "ref": key, **key._asdict()}
