"""A relay runs one socket's subscriptions. Each follows the event log or a book's channel, and sends frames."""

import asyncio
from contextlib import ExitStack, aclosing
from functools import partial

import msgspec
from msgspec import Raw

from base.services import service
from base.wire import encode
from journal import audiences
from journal.feed import Progress
from journal.turn import Entry
from markets.listing import Listing
from markets.queries import reader_of
from members.admission import SMALL_BYTES, Admission, party_of_caller
from members.directory import Caller, Directory
from members.sockets import Socket
from messages.queries import Message
from messages.readers import Reader
from trading import refusals
from trading.brokers import events
from trading.gateway import subscriptions
from trading.gateway.books.channel import Cursor
from trading.gateway.books.channels import BookChannels
from trading.gateway.indicative_prices import IndicativePrices
from trading.gateway.subscriptions import Start, Subscription
from trading.notices import derived_notices
from trading.quotes import requests
from trading.quotes.schemas import decode_request

MAX_SUBSCRIPTIONS = 1_000
_NARROWED = ("message", requests.EVENT)


class Relay:
    def __init__(self, socket: Socket) -> None:
        self._socket, self._journal = socket, socket.journal
        self._following: dict[tuple[object, ...], asyncio.Task[None]] = {}
        self._cursors: dict[tuple[object, ...], Cursor] = {}
        self._progress: dict[tuple[object, ...], Progress] = {}
        self._prices: dict[tuple[object, ...], IndicativePrices] = {}

    async def change(self, asked: Subscription, ref: Raw) -> None:
        """Subscribe or unsubscribe. Subscribing again replaces the subscription."""
        key = asked.key(self._journal.references[Listing])
        if asked.op == "unsubscribe":
            self._cancel(key)
            await self._socket.send_frame({"type": "unsubscribed", "ref": ref})
            return
        if key not in self._following and len(self._following) >= MAX_SUBSCRIPTIONS:
            raise refusals.TOO_MANY_SUBSCRIPTIONS(limit=MAX_SUBSCRIPTIONS)
        if asked.channel == "book":
            await self._subscribe_to_book(key, asked, ref)
            return
        if asked.channel == "indicative_prices":
            prices = IndicativePrices(self._socket, asked)
            await self._send_first(key, [await prices.first_frame(ref)])
            self._prices[key], self._following[key] = prices, self._socket.spawn(prices.follow())
            return
        start, frames = await self._socket.read(partial(self._start, asked, ref))
        await self._send_first(key, frames)
        self._progress[key] = Progress()
        self._following[key] = self._socket.spawn(self._follow(start, self._progress[key]))

    async def update_books(self) -> None:
        """Wait until the changes that are being gathered for the subscribed books have become frames."""
        if self._cursors:
            await service(BookChannels).update()

    async def drain(self, seq: int) -> None:
        """Wait until the books' frames so far have been sent, and the other channels' events up to `seq`."""
        for cursor in self._cursors.values():
            await cursor.drain()
        for progress in self._progress.values():
            await progress.reach(seq)
        for prices in self._prices.values():
            await prices.update()

    async def _subscribe_to_book(self, key: tuple[object, ...], asked: Subscription, ref: Raw) -> None:
        with ExitStack() as stack:
            snapshot, cursor = await service(BookChannels).join(*asked.book(), read=self._socket.read)
            stack.callback(cursor.close)
            frame = {"type": "snapshot", "seq": cursor.seq, "data": Raw(snapshot), "ref": ref}
            await self._send_first(key, [encode(frame)])
            self._cursors[key] = cursor
            self._following[key] = self._socket.spawn(self._follow_book(cursor))
            self._following[key].add_done_callback(lambda _: cursor.close())
            stack.pop_all()

    async def _send_first(self, key: tuple[object, ...], frames: list[bytes]) -> None:
        with service(Admission).holding(party_of_caller(self._socket.caller), size := sum(map(len, frames))):
            self._cancel(key)
            await self._socket.send_many(frames)
            if size > SMALL_BYTES:
                await self._socket.send_many([])  # This returns once the client has taken the snapshot.

    def _start(self, asked: Subscription, ref: Raw) -> tuple[Start, list[bytes]]:
        """Encode the first frames off the event loop. The subscription lasts, so it must not keep its snapshot."""
        start, frames = subscriptions.start(self._journal, self._socket.caller, asked)
        return start, [encode(frame | {"ref": ref}) for frame in frames]

    def _cancel(self, key: tuple[object, ...]) -> None:
        self._cursors.pop(key, None)
        self._progress.pop(key, None)
        self._prices.pop(key, None)
        if task := self._following.pop(key, None):
            task.cancel()

    async def _follow_book(self, cursor: Cursor) -> None:
        while True:
            for frames in await cursor.next(self._socket.feed.jumps):
                await self._socket.send_many(frames)

    async def _follow(self, start: Start, progress: Progress) -> None:
        following = self._socket.feed.follow(
            start.audiences, after=start.seq, read=self._socket.read, progress=progress
        )
        async with aclosing(following) as batches:
            async for found in batches:
                batch = await self._for_broker(found) if self._socket.caller.is_broker else found
                if audiences.EVERY_TRADE in start.audiences:
                    await self._send_with_routine(batch)
                else:
                    own = (
                        e for e in batch if e.type not in _NARROWED or self._is_addressed(e.audience, e.type, e.data)
                    )
                    await self._socket.send_many(list(map(_frame, own)))

    async def _for_broker(self, batch: list[Entry]) -> list[Entry]:
        """Cut a batch down to the groups that the broker serves as it is sent, however old its events are."""
        while True:
            broker = self._current()
            kept = [entry for entry in batch if events.shown_to(broker, entry)]
            if events.has_trades(broker, kept):
                kept = await self._socket.read(partial(events.with_served_sides, broker, kept))
            if broker.clients == self._current().clients:
                return kept

    async def _send_with_routine(self, batch: list[Entry]) -> None:
        """Send events with their routine notices. An order's is inside its frame, so that a seq still has one frame."""
        found = [event for e in batch if (event := derived_notices.routine_event(e.seq, e.type, e.data))]
        derive = partial(derived_notices.messages_of, self._journal.references[Listing], self._reader(), found)
        messages = await self._socket.read(derive) if found else {}
        for seq, audience, type_, data, *_ in batch:
            if type_ in derived_notices.PUBLIC_TYPES:
                if seq in messages:
                    await self._socket.send_frame({"seq": seq, "type": "message", "data": messages[seq]})
            elif type_ not in _NARROWED or self._is_addressed(audience, type_, data):
                notice = {"message": messages[seq]} if seq in messages else {}
                await self._socket.send_frame({"seq": seq, "type": type_, "data": Raw(data)} | notice)

    def _is_addressed(self, audience: str, type_: str, data: str) -> bool:
        """Say whether a message is for this user. An operator follows every member, but gets its own copies."""
        reader = self._reader()
        if type_ == requests.EVENT:
            return not reader.assignments or decode_request(data).market_area in reader.assignments.market_areas
        return reader.gets(audience, msgspec.json.decode(data, type=Message))

    def _reader(self) -> Reader:
        return reader_of(self._journal.references[Listing], self._current())

    def _current(self) -> Caller:
        return self._journal.references[Directory].users[self._socket.caller.code]


def _frame(entry: Entry) -> bytes:
    return f'{{"seq":{entry.seq},"type":"{entry.type}","data":{entry.data}}}'.encode()
