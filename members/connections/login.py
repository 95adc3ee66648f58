"""One socket's login, in the event loop: its terms, its heartbeats and its end."""

import asyncio
import secrets
import time
from collections.abc import Callable
from datetime import datetime
from functools import partial
from typing import Annotated, Any, Literal

import msgspec
from django.conf import settings

from base.services import service
from base.wire import Input, Label
from journal.job import Lane
from journal.turn import Turn
from members.connections import actions, refusals
from members.connections.models import Action, Loss
from members.connections.watch import Watch, call_in_loop
from members.directory import Caller
from members.sockets import Closing

LOGIN_REFUSED = 4400
SILENT = 4410
DISMISSED = 4411
SECOND_LOOK_SECONDS = 0.1


class Terms(Input, frozen=True):
    disconnect_action: Literal["NO", "HIBE_USER_ORDERS", "HIBE_BG_ORDERS"] = "NO"
    heartbeat_timeout: Annotated[int, msgspec.Meta(ge=1, le=300)] = 15
    exchange: Label | None = None


class Logout(Input, frozen=True):
    """Of this socket, unless it names another of the user's."""

    connection: Label | None = None


class LostConnection(msgspec.Struct):
    detected_at: datetime
    disconnect_action: str
    balancing_groups: list[str]


class Welcome(msgspec.Struct):
    connection: str
    user: str
    exchange: str
    disconnect_action: str
    heartbeat_timeout: int
    losses: list[LostConnection]


class Login:
    def __init__(self, caller: Caller, lane: Lane | None = None) -> None:
        """Nothing more in `lane` runs once the login has been ended from elsewhere."""
        self.id = secrets.token_hex(16)
        self.is_open = self.is_dismissed = False
        self.heard_at: float | None = None
        """When the socket last went back to waiting for a frame. None while the server itself is not reading."""
        self._paused_for = 0.0
        self._caller, self._lane = caller, lane
        self._watch, self._loop = service(Watch), asyncio.get_running_loop()
        self._dismissal = asyncio.Event()

    async def open(self, terms: Terms, *, first: Callable[[Turn], object] | None = None, **details: str) -> list[Loss]:
        """Give the losses that the user is to be told of. `details` are further arguments of `actions.connect`.

        `first` runs in the same commit, so a refusal of either undoes both.
        """
        if terms.exchange not in (None, settings.EXCHANGE_ID):
            raise refusals.UNKNOWN_EXCHANGE(field="exchange", exchange=terms.exchange, own=settings.EXCHANGE_ID)
        self._watch.count_login(self._caller.code)
        self.is_open = True  # Already, as the socket may end before the answer comes.
        self._action, self._timeout = terms.disconnect_action, terms.heartbeat_timeout
        losses: list[Loss] = await self._run(partial(self._connect, first=first, details=details))
        return losses

    def welcome(self, losses: list[Loss]) -> Welcome:
        lost = [LostConnection(loss.detected_at, loss.action, loss.groups) for loss in losses]
        return Welcome(self.id, self._caller.code, settings.EXCHANGE_ID, self._action, self._timeout, lost)

    async def log_out(self, connection: str) -> None:
        if connection != self.id or not self.is_open:
            self._watch.count_login(self._caller.code)
        await self._run(partial(actions.log_out, actor=self._caller, connection=connection))

    def end(self) -> None:
        """The socket is over, in whatever way."""
        if self.is_open:
            self.is_open = False
            self._watch.release(self._caller, self.id, withdraws=self._action != Action.NO)

    async def dismissal(self) -> None:
        """Wait until the login is ended by something else than the socket's end."""
        await self._dismissal.wait()

    def stop_listening(self) -> None:
        """A frame has come. If the socket had to wait for it, there is no backlog."""
        if self.heard_at is not None and time.monotonic() - self.heard_at > SECOND_LOOK_SECONDS:
            self._paused_for = 0.0
        self.heard_at = None

    def note_pause(self, seconds: float) -> None:
        """A flood of refused messages is read slowly, and the end of its connection would wait behind them."""
        self._paused_for += seconds
        if self.is_open and self._action != Action.NO and self._paused_for > self._timeout:
            raise Closing(SILENT, f"Your refused messages have held up the socket for {self._timeout} s.")

    async def watch_for_silence(self) -> None:
        while True:
            await asyncio.sleep(self._patience_left())
            if not self._patience_left():
                await asyncio.sleep(SECOND_LOOK_SECONDS)  # After a stall of the server's own, frames are waiting.
                if not self._patience_left():
                    raise Closing(SILENT, f"Nothing came from you for {self._timeout} s. Send heartbeats.")

    def _patience_left(self) -> float:
        return self._timeout if self.heard_at is None else max(0, self.heard_at + self._timeout - time.monotonic())

    def _connect(self, turn: Turn, *, first: Callable[[Turn], object] | None, details: dict[str, str]) -> list[Loss]:
        if first:
            first(turn)
        server = self._watch.server
        losses = actions.connect(
            turn, actor=self._caller, connection=self.id, action=self._action, server=server, **details
        )
        self._watch.hold(self.id, self._dismiss)
        return losses

    def _dismiss(self) -> None:
        """Called at the start of a turn, before its commands."""
        self.is_dismissed = True
        if self._lane:
            self._lane.is_broken = True
        call_in_loop(self._loop, self._dismissal.set)

    async def _run(self, work: Callable[[Turn], object]) -> Any:
        return await self._watch.run(self._caller.member, work, lane=self._lane)
