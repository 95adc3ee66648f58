"""Undoing a trade: a party asks for its recall, and an operator grants or rejects that, or cancels the trade."""

from collections import defaultdict
from datetime import timedelta
from typing import Any

from base.clock import instant_text
from base.errors import Refusal
from base.units import cash_text
from journal import audiences
from journal.turn import Reported, Turn
from markets.listing import Listing
from members.directory import Caller, Directory, require
from members.roles import Right
from messages.actions import announce, announce_once
from messages.notices import Kind
from messages.refusals import UNKNOWN_TRADE
from risk.checks import amount_of, position_limit
from risk.ledger import Ledger, WouldBreach
from risk.policy import RiskPolicy
from trading import cash, checks, limits, matching, models, notices, queries, refusals, telling
from trading.commands import Decision, OnRecord, RecallRequest
from trading.mandates import Mandate, mandate
from trading.market import Market
from trading.order import BUY, SELL, Order
from trading.tape import Tape
from trading.trade import BOOK, CANCELLED, RECALL_GRANTED, RECALL_REJECTED, RECALL_REQUESTED, UNDONE, Trade

_NO_SECOND_REQUEST = {
    RECALL_REQUESTED: refusals.RECALL_REPEATED,
    RECALL_GRANTED: refusals.RECALL_AFTER_GRANT,
    RECALL_REJECTED: refusals.RECALL_AFTER_REJECTION,
    CANCELLED: refusals.TRADE_CANCELLED,
}
_DECIDED = {  # The audit trail's word, and the notices for the parties, the operators and the public.
    RECALL_GRANTED: ("recall_granted", notices.GRANTED, notices.GRANTED_BY, notices.GRANTED_IN_PUBLIC),
    RECALL_REJECTED: ("recall_rejected", notices.REJECTED, notices.REJECTED_BY, notices.REJECTED_IN_PUBLIC),
    CANCELLED: ("cancelled", notices.CANCELLED, notices.CANCELLED_BY, notices.CANCELLED_IN_PUBLIC),
}


def recall(turn: Turn, *, actor: Caller, command: RecallRequest) -> Trade:
    """No halt stands in the way, as the trade may be what caused it."""
    acting = mandate(turn, actor, command.on_behalf_of, refusals.READ_ONLY_RECALLS)
    trade = _find(turn, command)
    orders = _orders_of(turn, trade)
    own = _own_order(turn, acting, trade, orders)
    _check_revision(trade, command)
    if trade.state in _NO_SECOND_REQUEST:
        raise _NO_SECOND_REQUEST[trade.state](trade=trade.id)
    reason = checks.text(command.reason, "reason")
    slots = telling.slots_of(turn, trade)
    if refusal := _obstacle(turn, trade):
        told = slots | {"member": own.member_id, "group": own.group_id, "cause": refusal.message}
        member, since = audiences.member(own.member_id), trade.seq
        raise Reported(
            refusal, lambda turn: announce_once(turn, notices.RECALL_IMPOSSIBLE, member, since=since, **told)
        )

    trade, trader = turn.keeper(Tape).revise(turn, trade, RECALL_REQUESTED), acting.trader
    turn.insert(
        models.Recall(
            trade_id=trade.id,
            member_id=trader.member,
            user_id=trader.code,
            actor=acting.actor,
            reason=reason,
            requested_at=turn.now,
        )
    )
    turn.audit(
        "trade.recall_requested",
        actor=acting.sender.code,
        subject=trade.id,
        new={"user": trader.code, "reason": reason},
    )
    named = slots | {"member": trader.member, "user": trader.code, "actor": acting.actor}
    if acting.actor:
        announce(turn, notices.RECALL_REQUESTED_FOR, audiences.member(own.member_id), group=own.group_id, **named)
        orders = [order for order in orders if order.group_id != own.group_id]
    _tell_parties(turn, orders, notices.RECALL_REQUESTED, slots)
    announce(turn, notices.RECALL_REQUESTED_BY if acting.actor else notices.RECALL_WAITS, audiences.OPERATORS, **named)
    announce(turn, notices.RECALL_IN_PUBLIC, audiences.EVERYONE, **slots)
    return trade


def grant(turn: Turn, *, actor: Caller, command: Decision) -> Trade:
    return _decide(turn, actor, command, RECALL_GRANTED)


def reject(turn: Turn, *, actor: Caller, command: Decision) -> Trade:
    return _decide(turn, actor, command, RECALL_REJECTED)


def cancel(turn: Turn, *, actor: Caller, command: Decision) -> Trade:
    return _decide(turn, actor, command, CANCELLED)


def check_decidable(trade: int, present: str, state: str) -> None:
    """Whether an operator can take a trade from its present state to another."""
    if present == CANCELLED:
        raise refusals.TRADE_CANCELLED(trade=trade)
    if present == RECALL_GRANTED:
        raise (refusals.CANCEL_AFTER_GRANT if state == CANCELLED else refusals.TRADE_RECALLED)(trade=trade)
    if state != CANCELLED and present != RECALL_REQUESTED:
        raise refusals.NO_RECALL_WAITS(trade=trade)


def _decide(turn: Turn, actor: Caller, command: Decision, state: str) -> Trade:
    require(turn, actor, Right.OPERATE)
    old = _find(turn, command)
    _check_revision(old, command)
    check_decidable(old.id, old.state, state)

    trade = turn.keeper(Tape).revise(turn, cash.credit(turn, old) if state in UNDONE else old, state)
    done, for_parties, for_operators, for_public = _DECIDED[state]
    turn.audit(f"trade.{done}", actor=actor.code, subject=trade.id, old={"state": old.state}, new={"state": state})
    slots = telling.slots_of(turn, trade)
    _tell_parties(turn, _orders_of(turn, trade), for_parties, slots)
    announce(turn, for_operators, audiences.OPERATORS, actor=actor.code, **slots)
    if trade.type != "PNC":
        announce(turn, for_public, audiences.EVERYONE, **slots)
    if state in UNDONE:
        if not command.confirm:
            _check_limits(turn, trade)
        matching.settle(turn)
    return trade


def _check_limits(turn: Turn, undone: Trade) -> None:
    if breaches := turn.keeper(Ledger).breaches_so_far():
        raise WouldBreach(breaches, refusals.UNDOING_BREACHES)
    contract = queries.contract_of(turn.reference(Listing), undone.contract_id)
    if undone.is_self_trade or contract.delivery_start + timedelta(minutes=undone.minutes) <= turn.now:
        return
    past = []
    for member, side in ((undone.buy_member_id, SELL), (undone.sell_member_id, BUY)):  # A lost purchase is a sale.
        limit = position_limit(turn.reference(RiskPolicy).caps_of(member, contract.product.id))
        if limit is not None and limits.exposure_of(turn, member, contract.product.id, side) > limit * 60:
            past.append(member)
    if past:
        raise refusals.UNDOING_EXCEEDS_POSITION(members=" and ".join(past))


def _find(turn: Turn, command: OnRecord) -> Trade:
    if trade := turn.keeper(Tape).find(command.id or 0):
        return trade
    raise UNKNOWN_TRADE(trade=command.id)


def _check_revision(trade: Trade, command: OnRecord) -> None:
    if command.revision not in (None, trade.revision):
        raise refusals.TRADE_CHANGED(field="revision", trade=trade.id, current=trade.revision, sent=command.revision)


def _orders_of(turn: Turn, trade: Trade) -> list[Order]:
    return [turn.keeper(Market).get(order_id) for order_id in (trade.buy_order_id, trade.sell_order_id)]


def _own_order(turn: Turn, acting: Mandate, trade: Trade, orders: list[Order]) -> Order:
    trader = acting.trader
    own = sorted((o for o in orders if o.member_id == trader.member), key=lambda o: o.group_id not in trader.groups)
    if not own:
        raise refusals.NO_PARTY(trade=trade.id)
    order = own[0]
    if order.group_id not in trader.groups:
        raise refusals.ACTOR_NOT_IN_GROUP(group=order.group_id)
    product = queries.contract_of(turn.reference(Listing), trade.contract_id).product
    acting.check_reach(turn, group=order.group_id, product=product, area=order.area_id)
    if order.group_id in turn.reference(Directory).suspended_groups:
        raise refusals.GROUP_SUSPENDED_RECALLS(group=order.group_id)
    return order


def _obstacle(turn: Turn, trade: Trade) -> Refusal | None:
    if trade.type != BOOK:
        return refusals.RECALL_OFF_BOOK(trade=trade.id)
    contract = queries.contract_of(turn.reference(Listing), trade.contract_id)
    product, floor = contract.product, contract.product.min_recall_amount
    window_end = trade.executed_at + timedelta(minutes=product.recall_minutes)
    last_call = contract.recalls_end_at
    for is_past, at, reason in (
        (turn.now > window_end, window_end, refusals.RECALL_TOO_LATE),
        (turn.now >= contract.closes_at, contract.closes_at, refusals.RECALL_AFTER_CLOSE),
        (trade.executed_at > last_call, last_call, refusals.TRADED_NEAR_DELIVERY),
        (turn.now > last_call, last_call, refusals.RECALL_NEAR_DELIVERY),
    ):
        if is_past:
            return reason(trade=trade.id, at=instant_text(at))
    if floor and amount_of(trade.price, trade.quantity, trade.minutes) < floor:
        return refusals.RECALL_TOO_SMALL(trade=trade.id, bound=f"{cash_text(floor)} {product.currency}")
    return None


def _tell_parties(turn: Turn, orders: list[Order], kind: Kind, slots: dict[str, Any]) -> None:
    groups = defaultdict(set)
    for order in orders:
        groups[order.member_id].add(order.group_id)
    for member, own in groups.items():
        announce(turn, kind, audiences.member(member), member=member, group=own, **slots)
