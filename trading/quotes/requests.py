"""A request for a quote asks the market, anonymously, to quote against one of the trader's resting orders."""

import math
from datetime import datetime, timedelta

from base.clock import instant_text
from base.units import price_text, quantity_text
from journal import audiences
from journal.table import Table
from journal.turn import Turn
from members.directory import Caller
from messages.actions import announce
from trading import models
from trading.book.order import ACTIVE, INDICATIVE
from trading.commands import OnOrder
from trading.notices import notifications
from trading.orders import actions
from trading.quotes import notices, refusals
from trading.quotes.schemas import QuoteRequest
from trading.refusals import ORDER_NOT_ACTIVE

INTERVAL = timedelta(minutes=5)
"""A trader may make one request in this much of the exchange's time, and a request is listed for as long."""
EVENT = "quote_request"

_COLUMNS = ("user_id", "seq", "at", "market_area", "request")
_ROWS = Table(models.QuoteRequest, _COLUMNS, update=_COLUMNS[1:])


class QuoteRequests:
    """This live state knows when each trader last asked for a quote. The table keeps only that last request."""

    def __init__(self) -> None:
        self.last_at: dict[str, datetime] = {}
        self._unwritten: list[tuple[str, int, datetime, str, str]] = []

    def add(self, turn: Turn, user: str, request: QuoteRequest) -> None:
        turn.on_undo(self.last_at.__setitem__, user, self.last_at.get(user, turn.now - INTERVAL))
        self.last_at[user], seq = turn.now, turn.next_seq
        turn.emit(audiences.MARKET_AREAS, EVENT, request)
        turn.on_undo(setattr, self, "_unwritten", self._unwritten)
        self._unwritten = [*self._unwritten, (user, seq, turn.now, request.market_area, turn.events[-1].data)]

    def catch_up(self, since_seq: int) -> None:
        self.last_at.update(models.QuoteRequest.objects.filter(seq__gt=since_seq).values_list("user", "at"))

    def write(self, turn: Turn) -> None:
        if self._unwritten:
            _ROWS.write(list({row[0]: row for row in self._unwritten}.values()))
            self._unwritten = []


def request_quote(turn: Turn, *, actor: Caller, command: OnOrder) -> QuoteRequest:
    """Any trader who may withdraw an order may ask. The order must be public, and only its shown quantity is told."""
    acting, order = actions.open_order(turn, actor, command, "hibernate")
    if order.counterparty_id:
        raise refusals.REQUEST_FOR_OFFER(order=order.id)
    if order.state != ACTIVE:
        raise ORDER_NOT_ACTIVE(order=order.id)
    if not order.priority and order.type != INDICATIVE:
        raise refusals.NOT_IN_A_BOOK(order=order.id)
    # A broker has its own allowance, as a refusal's time would pick out a trader's request for another group.
    requests, user = turn.live_state(QuoteRequests), (acting.broker or acting.trader).code
    if (last_at := requests.last_at.get(user)) and turn.now < (next_at := last_at + INTERVAL):
        refusal = refusals.REQUEST_TOO_SOON(at=instant_text(next_at))
        refusal.retry_after = math.ceil((next_at - turn.now).total_seconds())
        raise refusal
    request = QuoteRequest(
        order=order.id,
        m7_order=order.m7_id or order.id,
        contract=order.contract_id,
        last_contract=order.last_contract_id,
        area=order.area_id,
        market_area=order.market_area_id,
        side=order.side,
        price=price_text(order.price),
        quantity=quantity_text(order.shown),
        placed_at=order.placed_at or order.entered_at,
        requested_at=turn.now,
    )
    requests.add(turn, user, request)
    named = notifications.slots_of(turn, order)
    announce(
        turn,
        notices.QUOTE_REQUESTED,
        audiences.MARKET_AREAS,
        product=named["product"],
        contract=named["contract"],
        area=request.area,
        market_area=request.market_area,
        side=order.side.capitalize(),
        quantity=request.quantity,
    )
    return request
