"""Tells a page which kinds of thing have changed, so that its panels fetch themselves again.

It also carries the disconnect action that a trader has chosen for the browser, and the moves of a sandbox's clock.
"""

import asyncio
import time
from contextlib import aclosing
from functools import partial

from msgspec.json import decode

from base.errors import Refusal
from base.wire import convert
from journal import audiences
from journal.feed import off_loop
from journal.turn import Entry
from markets.listing import Listing
from markets.queries import reader_of
from members import sockets
from members.access import identifying, session_key
from members.connections.announcing import return_text
from members.connections.login import Login, Terms
from members.connections.models import Action
from members.connections.queries import page_action
from members.directory import Directory
from members.roles import Right
from members.sockets import TRY_AGAIN, Closing, Socket
from messages.queries import Message
from sandbox.pages.clock_state import clock_state
from sandbox.setup import SandboxSetup
from trading.brokers import events

QUIET_SECONDS = 0.4
"""However busy the market is, a panel is fetched no more often than this."""
CLOCK_SECONDS = 0.25
"""A sandbox's clock is looked at this often."""
SILENCE_SECONDS = 15
"""Three heartbeats that a page has not answered."""


class PageSocket(Socket):
    right = Right.USE_ACCOUNT
    follows_clients = True

    def opened(self) -> None:
        self._changed: set[str] = set()
        self._news = asyncio.Event()
        followed = [*self.caller.audiences, audiences.PROCESSES]
        if self.caller.may(Right.READ_MEMBERS):
            followed.append(audiences.EVERY_MEMBER)
        if self.caller.may(Right.READ_MARKET):
            followed.append(audiences.EVERY_TRADE)
        if self.caller.may(Right.READ_NETWORK):
            followed.append(audiences.NETWORK)
        followed += map(audiences.member, self.caller.with_clients.client_members)
        self.spawn(self._collect(followed, self.feed.seq))
        self.spawn(self._tell())
        if self.journal.references[SandboxSetup].is_sandbox:
            self.spawn(self._follow_clock())
        self._login = Login(self.caller)
        if self.caller.may(Right.TRADE) and not self.caller.token_digest:
            self.spawn(self._guard_orders())

    def ended(self) -> None:
        self._login.end()

    async def receive(self, text_data: str | None = None, bytes_data: bytes | None = None) -> None:
        """A page answers each heartbeat."""
        self._login.heard_at = time.monotonic()

    async def _guard_orders(self) -> None:
        while (action := await self._page_action()) == Action.NO:  # noqa: ASYNC110
            await asyncio.sleep(sockets.HEARTBEAT_SECONDS)  # It may be chosen in another window.
        try:
            terms = convert({"disconnect_action": action, "heartbeat_timeout": SILENCE_SECONDS}, Terms)
            losses = await self._login.open(terms, session=session_key(self.scope))
        except Refusal as refusal:
            raise Closing(TRY_AGAIN, refusal.message) from None
        self._login.heard_at = time.monotonic()
        self.spawn(self._login.watch_for_silence())
        if losses:
            await self.send_frame({"type": "loss", "text": " ".join(return_text(self.caller, loss) for loss in losses)})
        await self._login.dismissal()
        await self.recheck()
        raise Closing(TRY_AGAIN, "The disconnect action has changed, or has fired. Connect again.")

    async def _page_action(self) -> str:
        """The protection must not wait behind the snapshots and replays of the user's member."""
        with await identifying(self.scope, self.caller):
            return await off_loop(partial(page_action, self.caller))

    async def _collect(self, followed: list[str], after: int) -> None:
        async with aclosing(self.feed.follow(followed, after=after, read=self.read)) as batches:
            async for batch in batches:
                if news := await self._for_broker(batch) if self.caller.is_broker else batch:
                    self._changed.update(entry.type for entry in news)
                    self._news.set()

    async def _for_broker(self, batch: list[Entry]) -> list[Entry]:
        """Even the kinds of a client's events would tell when its other groups trade."""
        references = self.journal.references
        broker = references[Directory].users[self.caller.code]
        reader = reader_of(references[Listing], broker)
        kept = [
            entry
            for entry in batch
            if events.shown_to(broker, entry)
            and (entry.type != "message" or reader.gets(entry.audience, decode(entry.data, type=Message)))
        ]
        return (
            await self.read(partial(events.with_served_sides, broker, kept))
            if events.has_trades(broker, kept)
            else kept
        )

    async def _follow_clock(self) -> None:
        """A clock that runs at real speed needs one frame, and any other needs one whenever it has moved."""
        told = None
        while True:
            state = clock_state(self.journal)
            if state != told:
                await self.send_frame({"type": "clock", "at": self.journal.clock.now()} | state.shown)
                told = state
            await asyncio.sleep(CLOCK_SECONDS)

    async def _tell(self) -> None:
        while True:
            await self._news.wait()
            self._news.clear()
            changed, self._changed = self._changed, set()
            await self.send_frame({"type": "changed", "kinds": sorted(changed)})
            await asyncio.sleep(QUIET_SECONDS)
