"""The WebSocket API takes a login and pipelined order commands, and answers them. `relay.py` serves the channels."""

import asyncio
import json
import time
from collections import deque
from contextlib import suppress
from itertools import takewhile

import msgspec
from msgspec import Raw

from base.errors import INVALID_FIELD, MALFORMED, Refusal
from base.services import service
from base.wire import encode, parse
from journal.job import Lane
from members.connections.login import DISMISSED, LOGIN_REFUSED, Login, Logout, Terms
from members.connections.refusals import LOGGED_IN_ALREADY
from members.sockets import SERVER_STOPS, TRY_AGAIN, Closing, Socket
from trading import refusals
from trading.gateway.expiry import Expiry, expiring
from trading.gateway.gateway import Gateway, PendingCommand
from trading.gateway.lockstep import sync
from trading.gateway.operations import MAX_COMMAND_BYTES, OPERATIONS
from trading.gateway.relay import Relay
from trading.gateway.subscriptions import Subscription

MAX_UNANSWERED = 500
"""With this many commands unanswered, the socket is not read until some are."""
MAX_REF_BYTES = 1_024
QUEUE_POLL_SECONDS = 0.005

NULL = Raw(b"null")
OTHER_OPS = ("login", "logout", "heartbeat", "subscribe", "unsubscribe", "sync")


class Frame(msgspec.Struct):
    op: str
    ref: Raw = NULL
    data: Raw = Raw(b"{}")
    expires_at: Expiry | None = None
    key: str | None = None


class CommandFrame(Frame, forbid_unknown_fields=True):
    """A misspelt `expires_at`, or a key in the wrong place, must not leave a command without its protection."""


class ApiSocket(Socket):
    follows_clients = True

    def opened(self) -> None:
        self._gateway = service(Gateway)
        self._loop = asyncio.get_running_loop()
        self._lane = Lane()
        self._unanswered: deque[tuple[Raw, PendingCommand]] = deque()
        self._answer_ready = asyncio.Event()
        self._has_room = asyncio.Event()
        self._is_woken = False
        self._relay = Relay(self)
        self._login = Login(self.caller, self._lane)
        self._closing: Closing | None = None
        self.spawn(self._send_answers())

    def ended(self) -> None:
        self._login.end()

    async def receive(self, text_data: str | None = None, bytes_data: bytes | None = None) -> None:
        self._login.stop_listening()
        await self._wait_for_room()
        if not self._is_over:
            await self._take(bytes_data or (text_data or "").encode())
        self._login.heard_at = time.monotonic()

    async def server_stopping(self, message: object) -> None:
        """Close the socket once every command that it has taken is answered."""
        reason = "The server is stopping. Commands with no answer were not run. Connect again."
        self._closing = self._closing or Closing(SERVER_STOPS, reason)
        self._answer_ready.set()

    async def _take(self, sent: bytes) -> None:
        pending, ref, is_order_message = (
            PendingCommand(self.caller, self._wake, self._lane),
            None,
            bool(self.caller.token_digest),
        )
        try:
            frame = _frame(sent)
            ref = _checked_ref(frame.ref)
            if frame.op in OTHER_OPS:
                is_order_message = False
                if frame.op in ("login", "logout"):
                    await self._log_in_or_out(frame, ref, pending)
                elif frame.op == "sync":
                    await self._sync(ref, pending)
                elif frame.op != "heartbeat":
                    await self._relay.change(parse(sent, Subscription), ref)
                return
            if frame.op not in OPERATIONS:
                raise INVALID_FIELD(field="op", cause=f"must be {', '.join((*OTHER_OPS, *OPERATIONS))}")
            if not self.caller.token_digest:
                raise refusals.LISTEN_ONLY()
        except Refusal as refusal:
            if ref is None:
                op, ref = _salvage(sent)
                if op == "login" and not self._login.is_open:
                    self._refuse_login(refusal)
            self._unanswered.append((ref, pending))
            self._gateway.refuse(pending, refusal, is_order_message=is_order_message)
            return
        if frame.expires_at:
            pending = expiring(pending, frame.expires_at)
        self._unanswered.append((ref, pending))
        self._gateway.submit(pending, frame.op, frame.data, key=frame.key)

    async def _sync(self, ref: Raw, pending: PendingCommand) -> None:
        """Answer behind all that earlier commands have caused. No later frame is read meanwhile."""
        await self._wait_for_answers(unanswered=0)
        if self._is_over:
            return
        self._unanswered.append((ref, pending))
        try:
            pending.finish((200, await sync(self, self._relay)))
        except Refusal as refusal:
            self._closing = Closing(TRY_AGAIN, "The sync did not get through. Connect again.")
            pending.finish(refusal)

    async def _log_in_or_out(self, frame: Frame, ref: Raw, pending: PendingCommand) -> None:
        """Log in or out. No later frame is read until this one has its answer."""
        self._unanswered.append((ref, pending))
        try:
            pending.finish((200, await (self._log_in if frame.op == "login" else self._log_out)(frame.data)))
        except Refusal as refusal:
            pending.finish(refusal)

    async def _log_in(self, data: Raw) -> object:
        if self._login.is_open:
            raise LOGGED_IN_ALREADY()
        try:
            if not self.caller.token_digest:
                raise refusals.LISTEN_ONLY()
            losses = await self._login.open(parse(data, Terms))
        except Refusal as refusal:
            self._refuse_login(refusal)
            raise
        self.spawn(self._login.watch_for_silence())
        self.spawn(self._close_if_dismissed())
        return self._login.welcome(losses)

    def _refuse_login(self, refusal: Refusal) -> None:
        """Close the socket, or the commands behind the login would run without the protection that it asked for."""
        code = TRY_AGAIN if refusal.retry_after or refusal.status >= 500 else LOGIN_REFUSED
        self._closing = Closing(code, "The login was refused, and nothing after it was run.")

    async def _log_out(self, data: Raw) -> object:
        if not self.caller.token_digest:
            raise refusals.LISTEN_ONLY()
        connection = parse(data, Logout).connection or self._login.id
        await self._login.log_out(connection)
        if connection == self._login.id:
            self._closing = Closing(1000, "Logged out.")
        return {"connection": connection}

    async def _close_if_dismissed(self) -> None:
        await self._login.dismissal()
        self._answer_ready.set()

    @property
    def _is_over(self) -> bool:
        return self._lane.is_broken or self._lane.is_closed or self._closing is not None

    async def _wait_for_room(self) -> None:
        gate, member = self._gateway.gate, self.caller.member
        if pause := gate.pacer.pause_for(member):
            self._login.note_pause(pause)
            await asyncio.sleep(pause)
        if len(self._unanswered) < MAX_UNANSWERED and gate.has_room(member):
            return
        since = time.monotonic()
        await self._wait_for_answers(unanswered=MAX_UNANSWERED - 1)
        while not gate.has_room(member):  # noqa: ASYNC110  # Another thread makes room.
            await asyncio.sleep(QUEUE_POLL_SECONDS)
        gate.stalls.note(since=since)

    async def _wait_for_answers(self, *, unanswered: int) -> None:
        """Wait until at most this many commands are unanswered."""
        while len(self._unanswered) > unanswered:
            self._has_room.clear()
            await self._has_room.wait()

    def _wake(self) -> None:
        """Wake the event loop once for all of a turn's answers. Any thread may call this, for each answer."""
        if not self._is_woken:
            self._is_woken = True
            self._loop.call_soon_threadsafe(self._answer_ready.set)

    async def _send_answers(self) -> None:
        """Send the answers in the order in which their commands came."""
        unanswered = self._unanswered
        while True:
            await self._answer_ready.wait()
            self._answer_ready.clear()
            self._is_woken = False
            if replies := [encode(_reply(*asked)) for asked in takewhile(lambda asked: asked[1].status, unanswered)]:
                await self.send_many(replies)
                for _ in replies:
                    unanswered.popleft()
            self._has_room.set()
            if self._is_over and not unanswered:
                raise self._closing or self._why_broken()

    def _why_broken(self) -> Closing:
        if self._login.is_dismissed:
            return Closing(
                DISMISSED, "An operator or another of your connections ended this login, or its lease ran out."
            )
        return Closing(TRY_AGAIN, "A command did not get through, and none after it was run. Connect again.")


def _frame(sent: bytes) -> Frame:
    try:
        return parse(sent, CommandFrame)
    except Refusal:
        if (frame := parse(sent, Frame)).op in (*OPERATIONS, "login", "logout", "sync"):
            raise
        return frame


def _reply(ref: Raw, pending: PendingCommand) -> dict[str, object]:
    throttling: dict[str, object] | None = None
    if pending.throttle_status:
        throttling = {"status": pending.throttle_status, "headroom": pending.headroom}
        if pending.refusal and pending.status == 429:
            throttling["retry_after"] = pending.refusal.retry_after
    return {"type": "reply", "ref": ref, "status": pending.status, "data": pending.body, "throttling": throttling}


def _checked_ref(ref: Raw) -> Raw:
    if len(ref) > MAX_REF_BYTES:
        raise INVALID_FIELD(field="ref", cause=f"must be at most {MAX_REF_BYTES} bytes")
    try:
        bytes(ref).decode()
    except UnicodeError:
        raise MALFORMED(cause="it is not UTF-8") from None
    return ref.copy()  # Without a copy, the ref would keep the whole frame alive.


def _salvage(sent: bytes) -> tuple[object, Raw]:
    """Many clients write NaN, which is not JSON. A laxer parser still finds a refused frame's op and ref."""
    op, ref = None, NULL
    with suppress(ValueError, TypeError, AttributeError, KeyError, RecursionError, Refusal):
        frame = json.loads(sent[:MAX_COMMAND_BYTES])
        op = frame.get("op")
        ref = _checked_ref(Raw(encode(frame["ref"])))
    return op, ref
