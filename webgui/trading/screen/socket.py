"""The screen's socket. It sends what has changed, a few times a second, and never the events themselves.

The browser asks for each frame once it has drawn the last. So nothing queues up behind a slow or a hidden
window, and a new connection needs no replay: its first frame has everything.
"""

import asyncio
import time
from contextlib import aclosing, suppress
from functools import partial

from base.errors import Refusal
from base.services import service
from base.wire import parse
from markets.listing import Listing
from members.directory import Directory
from members.sockets import ACCESS_ENDED, TRY_AGAIN, Closing, Socket
from throttling.rulebook import Rulebook
from trading.engine.self_trades import Preventions
from webgui.trading.screen.boards import Boards
from webgui.trading.screen.context import View, context_of, describe
from webgui.trading.screen.state import PAUSES, Changes, ScreenState

FRAME_SECONDS = 0.25
LEAST_SECONDS = 0.05
"""Between two frames, when the view has changed."""
PULSE_SECONDS = 1.0
"""A frame goes out this often even if it is empty, so that silence means that the screen is stale."""
MAX_VIEW_CHARACTERS = 1_000
NOT_A_VIEW = 1008


class ScreenSocket(Socket):
    follows_clients = True

    def opened(self) -> None:
        self._view = View()
        self._asked = asyncio.Event()
        self._moved = asyncio.Event()
        self._kinds: set[str] = set()
        self._paused_until: dict[str, float] = {}
        self._changes = Changes()
        self._state: ScreenState | None = None
        self._described: object = None
        self._following: asyncio.Task[None] | None = None
        self.spawn(self._serve())

    async def receive(self, text_data: str | None = None, bytes_data: bytes | None = None) -> None:
        """Each message is the view, and asks for one frame."""
        if text_data is None or len(text_data) > MAX_VIEW_CHARACTERS:
            raise Closing(NOT_A_VIEW, f"A view is a text of at most {MAX_VIEW_CHARACTERS:,} characters.")
        try:
            view = parse(text_data.encode(), View)
        except Refusal as refusal:
            raise Closing(NOT_A_VIEW, refusal.message.encode("ascii", "replace").decode()) from None
        if view != self._view:
            self._view = view
            self._moved.set()
        self._asked.set()

    async def _serve(self) -> None:
        pulse_at = 0.0
        while True:
            await self._asked.wait()
            self._moved.clear()
            if not self.feed.is_healthy:
                raise Closing(TRY_AGAIN, "The exchange cannot read its events.")
            if is_pulse := time.monotonic() >= pulse_at:
                pulse_at = time.monotonic() + PULSE_SECONDS
                self._kinds.add("throttling")  # Headroom comes back with time alone.
            await self._look()
            if (frame := self._changes.take()) or is_pulse:
                self._asked.clear()
                await self.send_frame({"type": "screen"} | frame)
            await asyncio.sleep(LEAST_SECONDS)
            with suppress(TimeoutError):
                async with asyncio.timeout(FRAME_SECONDS - LEAST_SECONDS):
                    await self._moved.wait()

    async def _look(self) -> None:
        references, view = self.journal.references, self._view
        directory, listing = references[Directory], references[Listing]
        try:
            context = context_of(directory, listing, self.caller, view)
        except Refusal as refusal:
            raise Closing(ACCESS_ENDED, refusal.message) from None
        state = self._state
        if state is None or (state.context, state.view) != (context, view):
            state = self._state = ScreenState(context, view, state)
            self._follow(state.audiences)
            self._changes.whole("view", view.number)
        # Another member's own settings are not among these, so they cost this screen nothing.
        prevents = context.member in references[Preventions].members
        described = [references.stamps[kind] for kind in (Directory, Listing, Rulebook)], context, prevents
        if self._described != described:
            self._described = described
            self._changes.whole("setup", describe(directory, listing, context, prevents_self_trades=prevents))
            self._kinds.update(PAUSES)
        board = await service(Boards).of(context.market_area)
        self._changes.rows("quotes", board.quotes_in(context.area))
        self._changes.rows("blocks", board.blocks_seen_by(context.member, context.area))
        self._changes.rows("phases", board.phases)
        self._changes.rows("indications", board.indications)
        self._changes.rows("quote_requests", board.quote_requests)
        if state.take_board(board):
            self._kinds.add("book")
        now = time.monotonic()
        if kinds := {kind for kind in self._kinds if self._paused_until.get(kind, 0) <= now}:
            self._kinds -= kinds
            self._paused_until |= {kind: now + PAUSES[kind] for kind in kinds}
            await self.read(partial(state.read, listing, kinds, self._changes))

    def _follow(self, audiences: list[str]) -> None:
        """From before the tables are read, so that no change falls between the two."""
        if self._following:
            self._following.cancel()
        self._following = self.spawn(self._collect(audiences, self.feed.seq))
        self._kinds.update(PAUSES)
        self._paused_until.clear()

    async def _collect(self, audiences: list[str], after: int) -> None:
        async with aclosing(self.feed.follow(audiences, after=after, read=self.read)) as batches:
            async for batch in batches:
                self._kinds.update(entry.type for entry in batch if entry.type in PAUSES)
