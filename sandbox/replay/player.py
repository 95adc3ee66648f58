"""Plays a flow, and compares the fills with the recorded ones."""

from collections.abc import Callable
from dataclasses import dataclass, field
from decimal import Decimal
from functools import partial
from typing import Any

from sandbox.replay.client import BookChoice, ReplayClient
from sandbox.replay.clock import ExchangeClock
from sandbox.replay.flow import FlowEvent
from sandbox.replay.pipeline import Pipeline, pipeline_to


@dataclass
class Outcome:
    sent: int = 0
    fills: int = 0
    fills_as_recorded: int = 0
    problems: list[str] = field(default_factory=list)


class Player:
    """The maker enters, reduces and deletes; the taker sends each TAKE as an IOC order."""

    def __init__(self, client: ReplayClient, clock: ExchangeClock, book: BookChoice, *, maker: str, taker: str) -> None:
        self._client, self._book, self._maker, self._taker = client, book, maker, taker
        self._clock, self._outcome = clock, Outcome()
        self._ids: dict[str, int] = {}
        self._takes: dict[int, FlowEvent] = {}
        self._is_refused = False

    def play(self, events: list[FlowEvent], on_progress: Callable[[], None]) -> Outcome:
        with pipeline_to(self._client, self._clock, {self._maker, self._taker}) as pipeline:
            for event in events:
                user = self._taker if event.action == "TAKE" else self._maker
                pipeline.wait(partial(self._can_go, event))
                pipeline.make_way(user)
                if self._is_refused:
                    break
                self._send(pipeline, user, event)
                on_progress()
        self._outcome.sent = pipeline.sent
        self._compare_fills()
        return self._outcome

    def _can_go(self, event: FlowEvent) -> bool:
        return event.action == "ADD" or event.order in self._ids

    def _send(self, pipeline: Pipeline, user: str, event: FlowEvent) -> None:
        data: dict[str, object] = dict(event.fields)
        if event.action in ("ADD", "TAKE"):
            op = "enter"
            restriction = "IOC" if event.action == "TAKE" else "NON"
            data |= {"contract": self._book.contract, "area": self._book.area, "restriction": restriction}
        else:
            op = "modify" if event.action == "REDUCE" else "delete"
            data["id"] = self._ids[event.order]
        pipeline.send(user, op, data, partial(self._answered, event))

    def _answered(self, event: FlowEvent, status: int, data: Any) -> None:
        outcome = self._outcome
        if status >= 400:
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
        for trade in self._client.all(self._maker, "trades/", contract=self._book.contract):
            event = self._takes.get(trade["id"])
            resting = "sell_order" if trade["aggressor"] == "BUY" else "buy_order"
            if event and trade[resting] == self._ids[event.order]:
                self._outcome.fills_as_recorded += 1
                del self._takes[trade["id"]]
        self._outcome.problems += [f"Line {e.line} met another order than {e.order!r}." for e in self._takes.values()]
