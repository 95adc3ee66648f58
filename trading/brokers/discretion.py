"""A refusal tells a broker that a client's limit is in the way, but not how large the limit is or what uses it."""

from base.errors import Refusal
from journal.turn import Turn
from members.directory import Directory
from trading.book.order import Order
from trading.brokers import refusals
from trading.refusals import SELF_TRADE

_OF_LIMITS = (
    refusals.CLIENTS_CASH,
    refusals.CLIENTS_POSITION,
    refusals.CLIENTS_QUANTITY,
    refusals.CLIENTS_AMOUNT,
    refusals.CLIENTS_SLICES,
    refusals.CLIENTS_STOPS,
)


def of_limit(turn: Turn, order: Order, refusal: Refusal) -> Refusal:
    """Give a limit's refusal as the order's sender may know it. What the order needs is no secret from its sender."""
    sender = turn.reference(Directory).users[order.actor or order.user_id]
    reason = next((each for each in _OF_LIMITS if each.code == refusal.reason.code), None)
    if not reason or sender.sees(order.member_id):
        return refusal
    discreet = reason(field=refusal.field)
    discreet.figures = refusal.figures[0], None
    return discreet


def self_trade(turn: Turn, order: Order, met: Order) -> Refusal:
    """Refuse a prevented self-trade. A broker reads the notices of a group that it serves, so no other is named."""
    served = turn.reference(Directory).served_groups.get(order.member_id, ())
    if order.group_id in served and met.group_id != order.group_id:
        return refusals.CLIENTS_SELF_TRADE()
    return SELF_TRADE(order=met.id)
