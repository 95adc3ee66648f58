"""Sends several users' commands over the WebSocket API, in one order, without waiting for each and below L1."""

import json
from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import count
from typing import Any

from websockets.exceptions import WebSocketException
from websockets.sync.client import ClientConnection, connect

from sandbox.replay.client import ReplayClient
from sandbox.replay.clock import ExchangeClock
from sandbox.replay.sheet import ReplayError

MAX_IN_FLIGHT = 200
REPLY_SECONDS = 30

OnReply = Callable[[int, Any], None]
"""Is given the status and the body."""


class Pipeline:
    def __init__(self, client: ReplayClient, clock: ExchangeClock, sockets: dict[str, ClientConnection]) -> None:
        self._client, self._clock, self._sockets = client, clock, sockets
        self._in_flight: deque[OnReply] = deque()
        self._speaker = ""
        self._headroom: dict[str, int | None] = defaultdict(int)
        self.sent = 0

    def send(self, user: str, op: str, data: dict[str, Any], on_reply: OnReply) -> None:
        self.make_way(user)
        self._sockets[user].send(json.dumps({"op": op, "data": data}))
        self._in_flight.append(on_reply)
        self.sent += 1
        if headroom := self._headroom[user]:
            self._headroom[user] = max(0, headroom - len(data.get("items", [data])))

    def wait(self, until: Callable[[], bool] = lambda: False) -> None:
        """Take replies until a condition holds, or all have come."""
        while self._in_flight and not until():
            self._receive()

    def make_way(self, user: str) -> None:
        """Only one socket's commands are sure to run in order, so another user's must be answered first."""
        self.wait(lambda: user == self._speaker and len(self._in_flight) < MAX_IN_FLIGHT and self._headroom[user] != 0)
        self._speaker, attempts = user, count(1)
        while self._headroom[user] == 0:
            status = self._client.call(user, "GET", "throttling/")
            self._headroom[user] = 0 if status["status"] == "RESTRICTED" else status["headroom"]
            if self._headroom[user] == 0:
                self._clock.let_time_pass(next(attempts))

    def _receive(self) -> None:
        reply: dict[str, Any] = {"type": None}
        while reply["type"] != "reply":
            reply = json.loads(self._sockets[self._speaker].recv(timeout=REPLY_SECONDS))
        if reply["status"] == 429:
            self._headroom[self._speaker] = 0
        self._in_flight.popleft()(reply["status"], reply["data"])


@contextmanager
def pipeline_to(client: ReplayClient, clock: ExchangeClock, users: set[str]) -> Iterator[Pipeline]:
    """All that was sent is answered when this ends."""
    url = "ws" + client.url.removeprefix("http") + "/ws/v1/"
    tls = client.tls if url.startswith("wss") else None
    sockets: dict[str, ClientConnection] = {}
    pipeline = Pipeline(client, clock, sockets)
    try:
        with ExitStack() as stack:
            for user in users:
                # With a bounded queue, the heartbeats of a long pause would stop the socket from being read.
                socket = connect(url, additional_headers=client.headers(user), ssl=tls, proxy=None, max_queue=None)
                sockets[user] = stack.enter_context(socket)
            yield pipeline
            pipeline.wait()
    except (WebSocketException, OSError) as error:
        raise ReplayError(f"The connection failed after {pipeline.sent:,} commands: {error}") from None
    except KeyboardInterrupt:
        raise ReplayError(f"Stopped after {pipeline.sent:,} commands. Their orders stay in the book.") from None
