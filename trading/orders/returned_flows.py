"""Undoing a trade across a border returns its flow. This module finds what an operator must know about that."""

from datetime import datetime
from typing import NamedTuple

from base.clock import instant_text
from base.errors import Refusal
from base.units import Quantity, quantity_text
from journal import audiences
from journal.turn import Turn
from markets.listing import Listing
from markets.network.borders import Network
from markets.network.capacities import Capacities
from messages.actions import announce
from trading import queries, refusals
from trading.book.trade import Trade
from trading.engine import borders
from trading.notices import kinds


class ReturnedFlow(NamedTuple):
    """This is what undoing a trade would send back over one interconnector."""

    text: str
    closes_at: datetime
    state: str | None
    """This is "disabled" or "deleted" if the interconnector is out of use."""
    excess: Quantity


def of(turn: Turn, trade: Trade) -> list[ReturnedFlow]:
    """Give the flows of a trade that has not been undone yet. A trade within one market area has none."""
    if not trade.route:
        return []
    network = turn.reference(Network)
    start = queries.contract_of(turn.reference(Listing), trade.contract_id).delivery_start
    excess = turn.live_state(Capacities).excess(turn, borders.returned_by(trade), borders.quarters_of(turn, trade))
    found = []
    for code, source, target, quantity in queries.route_of(trade):
        text = f"{quantity_text(quantity)} MW from {target} to {source} over {code}"
        if border := network.borders.get(code):
            state = None if border.is_enabled and network.is_enabled else "disabled"
            found.append(ReturnedFlow(text, start - border.closes_before, state, excess.get(code, 0)))
        else:
            found.append(ReturnedFlow(text, start, "deleted", excess.get(code, 0)))
    return found


def questions(flows: list[ReturnedFlow], now: datetime) -> list[Refusal]:
    """Give each reason for which an operator must confirm the return of these flows."""
    found = []
    for flow in flows:
        if flow.state:
            found.append(refusals.UNDOING_OVER_DISABLED_BORDER(flow=flow.text, state=flow.state))
        elif flow.closes_at <= now:
            found.append(refusals.UNDOING_AFTER_CLOSURE(flow=flow.text, at=instant_text(flow.closes_at)))
        if flow.excess:
            found.append(refusals.UNDOING_EXCEEDS_CAPACITY(flow=flow.text, excess=quantity_text(flow.excess)))
    return found


def tell_prospect(turn: Turn, trade: Trade) -> None:
    """Tell operators whether the borders stand in the way of a recall that has just been requested."""
    if not (flows := of(turn, trade)):
        return
    if asked := questions(flows, turn.now):
        has_closed = any(question.reason is refusals.UNDOING_AFTER_CLOSURE for question in asked)
        kind = kinds.FLOW_CANNOT_RETURN_AFTER_CLOSURE if has_closed else kinds.FLOW_CANNOT_RETURN
        announce(turn, kind, audiences.OPERATORS, trade=trade.id, causes=" ".join(map(refusals.cause_of, asked)))
    else:
        closes_at = instant_text(min(flow.closes_at for flow in flows))
        announce(turn, kinds.FLOW_CAN_RETURN, audiences.OPERATORS, trade=trade.id, at=closes_at)


def tell_excesses(turn: Turn, flows: list[ReturnedFlow], slots: dict[str, object]) -> None:
    for flow in flows:
        if flow.excess:
            excess = quantity_text(flow.excess)
            announce(turn, kinds.CAPACITY_EXCEEDED, audiences.OPERATORS, flow=flow.text, excess=excess, **slots)
