"""Plays a flow over the WebSocket API, and compares the fills with the recorded ones."""

import json
import time
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from websockets.exceptions import WebSocketException
from websockets.sync.client import ClientConnection, connect

from m7site.replay.flow import FlowEvent, ReplayError
from m7site.replay.venue import BookChoice, Venue

MAX_IN_FLIGHT = 200
PACE_SECONDS = 0.5


@dataclass
class Outcome:
    sent: int = 0
    fills: int = 0
    fills_as_recorded: int = 0
    problems: list[str] = field(default_factory=list)


class Player:
    """The maker enters, reduces and deletes; the taker sends each TAKE as an IOC order."""

    def __init__(self, venue: Venue, book: BookChoice, *, maker: str, taker: str) -> None:
        self._venue, self._book, self._maker, self._taker = venue, book, maker, taker
        self._outcome = Outcome()
        self._sockets: dict[str, ClientConnection] = {}
        self._in_flight: deque[FlowEvent] = deque()
        self._speaker = maker
        self._headroom: dict[str, int | None] = {maker: 0, taker: 0}
        self._ids: dict[str, int] = {}
        self._takes: dict[int, FlowEvent] = {}
        self._is_refused = False

    def play(self, events: list[FlowEvent], on_progress: Callable[[], None]) -> Outcome:
        venue = self._venue
        url = "ws" + venue.url.removeprefix("http") + "/ws/v1/"
        try:
            with ExitStack() as stack:
                for user in {self._maker, self._taker}:
                    tls = venue.tls if url.startswith("wss") else None
                    socket = connect(url, additional_headers=venue.headers(user), ssl=tls, proxy=None)
                    self._sockets[user] = stack.enter_context(socket)
                for event in events:
                    self._make_way(event)
                    if self._is_refused:
                        break
                    self._send(event)
                    on_progress()
                while self._in_flight:
                    self._receive()
        except (WebSocketException, OSError) as error:
            raise ReplayError(f"The connection failed after {self._outcome.sent:,} events: {error}") from None
        except KeyboardInterrupt:
            raise ReplayError(f"Stopped after {self._outcome.sent:,} events. Their orders stay in the book.") from None
        self._compare_fills()
        return self._outcome

    def _make_way(self, event: FlowEvent) -> None:
        """Wait until an event can go: behind the other user's, with its order's id known, and unthrottled."""
        user = self._taker if event.action == "TAKE" else self._maker
        while self._in_flight and (
            user != self._speaker
            or (event.action != "ADD" and event.order not in self._ids)
            or len(self._in_flight) >= MAX_IN_FLIGHT
            or self._headroom[user] == 0
        ):
            self._receive()
        self._speaker = user
        while self._headroom[user] == 0 and not self._is_refused:
            status = self._venue.call(user, "GET", "throttling/")
            self._headroom[user] = 0 if status["status"] == "RESTRICTED" else status["headroom"]
            if self._headroom[user] == 0:
                time.sleep(PACE_SECONDS)

    def _send(self, event: FlowEvent) -> None:
        data: dict[str, object] = dict(event.fields)
        if event.action in ("ADD", "TAKE"):
            op = "enter"
            restriction = "IOC" if event.action == "TAKE" else "NON"
            data |= {"contract": self._book.contract, "area": self._book.area, "restriction": restriction}
        else:
            op = "modify" if event.action == "REDUCE" else "delete"
            data["id"] = self._ids[event.order]
        self._sockets[self._speaker].send(json.dumps({"op": op, "ref": event.line, "data": data}))
        self._in_flight.append(event)
        self._outcome.sent += 1
        if headroom := self._headroom[self._speaker]:
            self._headroom[self._speaker] = headroom - 1

    def _receive(self) -> None:
        reply: dict[str, Any] = {"type": None}
        while reply["type"] != "reply":
            reply = json.loads(self._sockets[self._speaker].recv(timeout=30))
        event, data, outcome = self._in_flight.popleft(), reply["data"], self._outcome
        if reply["status"] >= 400:
            self._is_refused = True
            outcome.problems.append(f"Line {event.line} was refused: {data['errors'][0]['message']}")
            return
        outcome.fills += len(data["trades"])
        if event.action == "ADD":
            self._ids[event.order] = data["id"]
        if event.action != "TAKE":
            if data["trades"]:
                outcome.problems.append(f"Line {event.line} traded, which the recorded order did not.")
        elif [Decimal(trade["quantity"]) for trade in data["trades"]] == [Decimal(event.fields["quantity"])]:
            self._takes[data["trades"][0]["id"]] = event
        else:
            outcome.problems.append(f"Line {event.line} did not trade once and in full.")

    def _compare_fills(self) -> None:
        """Only the maker can see which of its orders a trade met."""
        for trade in self._venue.all(self._maker, "trades/", contract=self._book.contract):
            event = self._takes.get(trade["id"])
            resting = "sell_order" if trade["aggressor"] == "BUY" else "buy_order"
            if event and trade[resting] == self._ids[event.order]:
                self._outcome.fills_as_recorded += 1
                del self._takes[trade["id"]]
        self._outcome.problems += [f"Line {e.line} met another order than {e.order!r}." for e in self._takes.values()]
