"""Plays a history: each row brings one order here to the state that it had there."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import partial
from itertools import groupby
from typing import Any

from sandbox.replay.client import ReplayClient
from sandbox.replay.clock import ExchangeClock
from sandbox.replay.epex import history
from sandbox.replay.epex.history import Revision, Unused
from sandbox.replay.epex.placement import Placement
from sandbox.replay.pipeline import Pipeline, pipeline_to

ENDINGS = (history.DELETED, history.EXPIRED)
NEVER_ADDED = "Its order was added before the file begins, or in a row that could not be used."
ENDED_HERE = "Its order has already traded or expired here."


@dataclass
class Outcome:
    unused: Unused = field(default_factory=dict)
    sent: int = 0
    trades: int = 0
    fills_from_outside: int = 0
    """Recorded fills that did not happen here, as when the other side was in another country."""


@dataclass
class _Twin:
    """What stands here for an order of the history, through all the ids that it had there."""

    user: str
    recorded_id: int = 0
    order: dict[str, Any] | None = None
    """As last answered. It may have traded since."""
    unanswered: int = 0

    @property
    def state(self) -> str:
        return self.order["state"] if self.order else "IACT"


class HistoryPlayer:
    """The file names no members, so one user has all the sales and another all the purchases."""

    _pipeline: Pipeline

    def __init__(
        self, client: ReplayClient, clock: ExchangeClock, placement: Placement, *, seller: str, buyer: str
    ) -> None:
        self._client, self._clock, self._placement = client, clock, placement
        self._users = {"SELL": seller, "BUY": buyer}
        self._twins: dict[int, _Twin] = {}
        self._outcome = Outcome()

    def play(self, revisions: Sequence[Revision], speed: float | None, on_progress: Callable[[], None]) -> Outcome:
        started = time.monotonic()
        with pipeline_to(self._client, self._clock, set(self._users.values())) as self._pipeline:
            for rows in _commands(revisions):
                if speed:
                    due = started + (rows[0].at - revisions[0].at).total_seconds() / speed
                    time.sleep(max(0, due - time.monotonic()))
                if reason := next(filter(None, (self._placement.homeless.get(row.delivery) for row in rows)), None):
                    self._outcome.unused |= {row.line: reason for row in rows}
                else:
                    self._play(rows)
                for _ in rows:
                    on_progress()
        self._outcome.sent = self._pipeline.sent
        return self._outcome

    def _play(self, rows: list[Revision]) -> None:
        if self._clock.is_before(due := max(map(self._placement.instant_of, rows))):
            self._pipeline.wait()  # What was sent belongs to the time before.
            self._clock.move_to(due)
        if len(rows) > 1:
            self._enter_linked(rows)
        else:
            self._follow(rows[0])

    def _follow(self, row: Revision) -> None:
        twin = self._twins.setdefault(row.initial, _Twin(self._users[row.side]))
        self._pipeline.wait(lambda: not twin.unanswered)
        if row.order < twin.recorded_id:
            return  # Its successor came first, and has replaced it.
        if row.action in (*ENDINGS, *history.FILLS):
            if twin.order is None or row.order != twin.recorded_id:
                self._outcome.unused[row.line] = NEVER_ADDED
            elif row.action in history.FILLS:
                self._fill(twin, row)
            elif twin.state != "IACT":
                self._change(twin, row, "delete")
        elif twin.order is None or row.order != twin.recorded_id or row.action == history.NEW_SLICE:
            self._replace(twin, row)
        elif twin.state == "IACT":
            self._outcome.unused[row.line] = ENDED_HERE
        else:
            self._revise(twin, twin.order, row)

    def _replace(self, twin: _Twin, row: Revision) -> None:
        """A first entry, an iceberg's next slice, or an order's return under a new id. Each goes to the back."""
        if twin.state != "IACT" and self._refreshed(twin)["state"] != "IACT":
            self._change(twin, row, "delete")
            self._pipeline.wait()
        twin.recorded_id, twin.order = row.order, None
        self._send(twin, row, "enter", self._entry(row))

    def _revise(self, twin: _Twin, order: dict[str, Any], row: Revision) -> None:
        was_active = twin.state == "ACTI"
        differs = (Decimal(order["price"]), Decimal(order["quantity"])) != (row.price, row.quantity)
        if row.action == history.HIBERNATED and was_active:
            self._change(twin, row, "hibernate")
        elif differs or row.action == history.CHANGED:
            self._change(twin, row, "modify", price=str(row.price), quantity=str(row.quantity))
        if row.action == history.ADDED and not was_active:
            self._change(twin, row, "activate")

    def _fill(self, twin: _Twin, row: Revision) -> None:
        """The exchange matches by itself. What it has not filled of a recorded fill is taken out of the book."""
        left = Decimal(0) if row.action == history.FILLED else row.quantity
        order = self._refreshed(twin)
        if Decimal(order["quantity"]) > left:
            self._outcome.fills_from_outside += 1
            if order["state"] == "IACT":
                return
            if left:
                self._change(twin, row, "modify", quantity=str(left))
            else:
                self._change(twin, row, "delete")

    def _refreshed(self, twin: _Twin) -> dict[str, Any]:
        assert twin.order
        if twin.state != "IACT":
            self._pipeline.wait()
            return self._read(twin)
        return twin.order

    def _read(self, twin: _Twin) -> dict[str, Any]:
        assert twin.order
        order: dict[str, Any] = self._client.call(twin.user, "GET", f"orders/{twin.order['id']}/")
        twin.order = order
        return order

    def _entry(self, row: Revision) -> dict[str, Any]:
        book = self._placement.books[row.delivery]
        entry = book | {"side": row.side, "price": str(row.price), "quantity": str(row.quantity)}
        entry |= {"state": "HIBE" if row.action == history.HIBERNATED else "ACTI", "text": f"EPEX {row.order}"}
        return entry if row.restriction == "NON" else entry | {"restriction": row.restriction}

    def _enter_linked(self, rows: list[Revision]) -> None:
        user = self._users[rows[0].side]
        twins = [_Twin(user, row.order, unanswered=1) for row in rows]
        self._twins |= {row.initial: twin for row, twin in zip(rows, twins, strict=True)}

        def answered(status: int, body: Any) -> None:
            for index, (twin, row) in enumerate(zip(twins, rows, strict=True)):
                self._answered(twin, row, status, body["results"][index] if status < 400 else body)

        self._pipeline.send(user, "basket", {"execution": "LNKD", "items": list(map(self._entry, rows))}, answered)

    def _change(self, twin: _Twin, row: Revision, op: str, **fields: str) -> None:
        assert twin.order
        self._send(twin, row, op, {"id": twin.order["id"], **fields})

    def _send(self, twin: _Twin, row: Revision, op: str, data: dict[str, Any]) -> None:
        twin.unanswered += 1
        self._pipeline.send(twin.user, op, data, partial(self._answered, twin, row))

    def _answered(self, twin: _Twin, row: Revision, status: int, body: Any) -> None:
        twin.unanswered -= 1
        if status < 400:
            twin.order = body
            self._outcome.trades += len(body["trades"])
        elif twin.order and self._read(twin)["state"] == "IACT":
            # An order that expired with its contract, as the clock moved, has ended as it was recorded.
            if not (row.action == history.EXPIRED and Decimal(twin.order["quantity"])):
                self._outcome.unused[row.line] = ENDED_HERE
        else:
            self._outcome.unused[row.line] = f"Refused: {body['errors'][0]['message']}"


def _commands(revisions: Sequence[Revision]) -> Iterator[list[Revision]]:
    """Each row alone, but the entries of a linked basket together."""
    for _, rows in groupby(revisions, lambda row: (row.action == history.ADDED and row.basket) or -row.line):
        yield list(rows)
