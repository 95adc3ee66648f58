"""This module keeps a socket open and logged in, and resumes its private channel after a loss."""

import asyncio
import json
import logging
import random
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from itertools import count
from typing import Any, Literal

from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import ConnectionClosed, InvalidStatus, WebSocketException

from m7client.errors import TRY_AGAIN, Refused
from m7client.rest import Rest
from m7client.wire import to_json

logger = logging.getLogger(__name__)

HEARTBEAT_TIMEOUT = 15
"""After so many seconds of silence, either side takes the other for gone. The exchange beats every 5."""
FIRST_PAUSE_SECONDS, LONGEST_PAUSE_SECONDS = 0.1, 5.0
LOGOUT_SECONDS = 5
MAX_FRAME_BYTES = 64 * 1024 * 1024
LOGGED_OUT, HISTORY_CHANGED = 1000, 4409
PUBLIC_FRAMES = ("reply", "snapshot", "book", "public_trade", "unsubscribed")

Frame = dict[str, Any]
DisconnectAction = Literal["NO", "HIBE_USER_ORDERS", "HIBE_BG_ORDERS"]


class Connection:
    def __init__(
        self,
        rest: Rest,
        *,
        disconnect_action: DisconnectAction,
        private: bool,
        subscriptions: Callable[[], Iterable[Frame]],
        on_frame: Callable[[Frame], None],
        on_loss: Callable[[], None],
    ) -> None:
        """Each new socket sends the `subscriptions`. `on_frame` gets every frame that is no answer to `ask`."""
        self.user = self.epoch = ""
        self.head = 0
        """The events up to this one happened before the present socket was opened."""
        self.socket: ClientConnection | None = None
        self._rest, self._is_private = rest, private
        self._subscriptions, self._on_frame, self._on_loss = subscriptions, on_frame, on_loss
        self._login = {"disconnect_action": disconnect_action, "heartbeat_timeout": HEARTBEAT_TIMEOUT}
        self._seq: int | None = None
        self._failure: BaseException | None = None
        self._has_raised = False
        self._is_settled = asyncio.Event()
        """This is set while there is a socket, and after a failure that is final."""
        self._task: asyncio.Task[None] | None = None
        self._refs = count(1)
        self._waiting: dict[int, asyncio.Future[Frame | None]] = {}

    def open(self) -> None:
        self._failure, self._has_raised = None, False
        self._task = asyncio.create_task(self._stay_connected())

    async def close(self, *, log_out: bool) -> None:
        """This raises a failure that no call has raised yet, such as a callback's."""
        assert self._task
        try:
            if log_out and self.socket:
                with suppress(TimeoutError):
                    await asyncio.wait_for(self.ask(self.socket, "logout", {}), LOGOUT_SECONDS)
        finally:
            self._task.cancel()
            await asyncio.wait([self._task])
            self._task = None
            self._is_settled.set()
        if self._failure and not self._has_raised:
            raise self._failure

    async def connected(self) -> ClientConnection:
        """Wait for a socket. This raises what makes trying again useless, such as a revoked token."""
        while not self.socket:
            if self._failure:
                self._has_raised = True
                raise self._failure
            if not self._task:
                raise RuntimeError("The session is not open. Use it in `async with`.")
            with self._rest.clock.calling():
                await self._is_settled.wait()
        return self.socket

    async def ask(self, socket: ClientConnection, op: str, data: Mapping[str, object]) -> Frame | None:
        """Give the reply, or None if the socket ended first."""
        ref = next(self._refs)
        reply: asyncio.Future[Frame | None] = asyncio.Future()
        self._waiting[ref] = reply
        try:
            with self._rest.clock.calling():
                await _tell(socket, {"op": op, "ref": ref, "data": data})
                return await reply
        finally:
            del self._waiting[ref]

    async def tell(self, frame: Frame) -> None:
        """Send a frame if there is a socket."""
        if self.socket:
            await _tell(self.socket, frame)

    async def _stay_connected(self) -> None:
        pause = FIRST_PAUSE_SECONDS
        self._is_settled.clear()
        try:
            while True:
                try:
                    await self._serve_one_socket()
                except (OSError, WebSocketException, Refused) as error:
                    if refusal := _final_refusal(error):
                        raise refusal from None
                    code = error.rcvd.code if isinstance(error, ConnectionClosed) and error.rcvd else None
                    if code == HISTORY_CHANGED:
                        self._seq = None
                    if code != LOGGED_OUT:
                        logger.warning("No connection: %s", str(error) or "it has gone silent")
                finally:
                    pause = FIRST_PAUSE_SECONDS if self.socket else min(2 * pause, LONGEST_PAUSE_SECONDS)
                    self._disconnected()
                await asyncio.sleep(pause * random.uniform(0.5, 1))
        except Exception as error:
            self._failure = error
            self._is_settled.set()

    def _disconnected(self) -> None:
        self.socket = None
        self._is_settled.clear()
        self._on_loss()
        for reply in self._waiting.values():
            if not reply.done():
                reply.set_result(None)

    async def _serve_one_socket(self) -> None:
        url, tls = "ws" + self._rest.url.removeprefix("http") + "/ws/v1/", self._rest.tls
        options: dict[str, Any] = {"max_size": MAX_FRAME_BYTES, "close_timeout": 1} | ({"ssl": tls} if tls else {})
        async with connect(url, additional_headers=self._rest.headers, proxy=None, **options) as socket:
            await self._log_in(socket)
            if self._is_private:
                await self._resume(socket)
            # These tasks start before those that wait for the socket, so a `sync` comes after the subscriptions.
            subscribing = asyncio.gather(*(_tell(socket, frame) for frame in self._subscriptions()))
            self.socket = socket
            self._is_settled.set()
            try:
                while True:
                    self._take(await _next(socket))
            finally:
                subscribing.cancel()

    async def _log_in(self, socket: ClientConnection) -> None:
        await socket.send(to_json({"op": "login", "data": self._login}))
        reply = await _next(socket)
        if reply["status"] >= 400:
            raise Refused(reply["status"], reply["data"])
        self.user = reply["data"]["user"]
        for loss in reply["data"]["losses"]:
            logger.info("A connection was lost at %(detected_at)s, with the action %(disconnect_action)s.", loss)

    async def _resume(self, socket: ClientConnection) -> None:
        """Go on after the last event, or start from a snapshot if the exchange no longer has that history."""
        since = self._seq
        start = {"snapshot": True} if since is None else {"since": since}
        await socket.send(to_json({"op": "subscribe", "channel": "private", **start}))
        answer = await _next(socket)
        if answer["type"] == "reply" and (since is None or answer["status"] in TRY_AGAIN):
            raise Refused(answer["status"], answer["data"])
        if since is not None and answer.get("epoch") != self.epoch:
            self._seq = None
            raise ConnectionResetError("the exchange cannot resume, so this starts again from a snapshot")
        self.epoch, self.head = answer["epoch"], answer["head"]
        if since is None:
            snapshot = await _next(socket)
            self._seq = snapshot["seq"]
            self._on_frame(snapshot)

    def _take(self, frame: Frame) -> None:
        if frame["type"] == "reply" and isinstance(ref := frame["ref"], int):
            if (reply := self._waiting.get(ref)) and not reply.done():
                reply.set_result(frame)
            return
        if frame["type"] not in PUBLIC_FRAMES:  # Only the private channel's numbers say where to resume.
            self._seq = frame["seq"]
        self._on_frame(frame)


async def _tell(socket: ClientConnection, frame: Frame) -> None:
    with suppress(ConnectionClosed):  # The reader finds out too, and connects again.
        await socket.send(to_json(frame))


async def _next(socket: ClientConnection) -> Frame:
    while True:
        async with asyncio.timeout(HEARTBEAT_TIMEOUT):
            frame: Frame = json.loads(await socket.recv())
        if frame["type"] != "heartbeat":
            return frame
        await socket.send('{"op": "heartbeat"}')


def _final_refusal(error: Exception) -> Refused | None:
    """Give the refusal, if connecting again would not cure it."""
    if isinstance(error, InvalidStatus) and error.response.status_code in (401, 403):
        with suppress(ValueError, KeyError):  # Or else it is not the exchange's answer, but a proxy's.
            return Refused(error.response.status_code, json.loads(error.response.body))
    return error if isinstance(error, Refused) and error.status not in TRY_AGAIN else None
