"""A party asks for a trade's recall, and an operator grants or rejects it. An operator can also cancel a trade."""

from collections import defaultdict
from datetime import timedelta
from typing import Any

from base.clock import instant_text
from base.errors import Refusal
from base.units import readable_cash
from journal import audiences
from journal.turn import Reported, Turn
from markets.listing import Listing
from markets.phases import AUCTION
from members.directory import Caller, Directory, require
from members.roles import Right
from messages.actions import announce, announce_once
from messages.notices import NoticeKind
from risk.checks import amount_of
from risk.ledger import Ledger, WouldBreach
from trading import models, queries, refusals
from trading.acting_for import ActingFor, acting_for
from trading.book.order import BUY, SELL, Order
from trading.book.trade import BOOK, CANCELLED, RECALL_GRANTED, RECALL_REJECTED, RECALL_REQUESTED, UNDONE, Trade
from trading.call_auctions.refusals import AUCTION_TRADE_STANDS
from trading.commands import Decision, OnRecord, RecallRequest
from trading.engine import cash, limits, matching
from trading.engine.order_store import OrderStore
from trading.engine.trade_store import TradeStore
from trading.notices import kinds, notifications
from trading.orders import checks, returned_flows
from trading.refusals import UNKNOWN_TRADE

_NO_SECOND_REQUEST = {
    RECALL_REQUESTED: refusals.RECALL_REPEATED,
    RECALL_GRANTED: refusals.RECALL_AFTER_GRANT,
    RECALL_REJECTED: refusals.RECALL_AFTER_REJECTION,
    CANCELLED: refusals.TRADE_CANCELLED,
}
_DECIDED = {  # Each state has its audit action, and its notices for the parties, the operators and the public.
    RECALL_GRANTED: ("recall_granted", kinds.GRANTED, kinds.GRANTED_BY, kinds.GRANTED_IN_PUBLIC),
    RECALL_REJECTED: ("recall_rejected", kinds.REJECTED, kinds.REJECTED_BY, kinds.REJECTED_IN_PUBLIC),
    CANCELLED: ("cancelled", kinds.CANCELLED, kinds.CANCELLED_BY, kinds.CANCELLED_IN_PUBLIC),
}


def recall(turn: Turn, *, actor: Caller, command: RecallRequest) -> Trade:
    """Ask for a trade's recall. A halt does not prevent this, as the trade may be what caused the halt."""
    acting = acting_for(turn, actor, command.on_behalf_of, refusals.READ_ONLY_RECALLS)
    trade = _find(turn, command)
    orders = _orders_of(turn, trade)
    own = _own_order(turn, acting, trade, orders)
    _check_revision(trade, command)
    if trade.state in _NO_SECOND_REQUEST:
        raise _NO_SECOND_REQUEST[trade.state](trade=trade.id)
    reason = checks.text(command.reason, "reason")
    slots = notifications.slots_of(turn, trade)
    if refusal := _obstacle(turn, trade):
        told = slots | {"member": own.member_id, "group": own.group_id, "cause": refusal.message}
        member, since = audiences.member(own.member_id), trade.seq
        raise Reported(refusal, lambda turn: announce_once(turn, kinds.RECALL_IMPOSSIBLE, member, since=since, **told))

    trade, trader = turn.live_state(TradeStore).revise(turn, trade, RECALL_REQUESTED), acting.trader
    turn.insert(
        models.Recall(
            trade_id=trade.id,
            member_id=own.member_id,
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
    named = slots | {"member": own.member_id, "user": trader.code, "actor": acting.actor}
    if acting.actor:
        announce(turn, kinds.RECALL_REQUESTED_FOR, audiences.member(own.member_id), group=own.group_id, **named)
        orders = [order for order in orders if order.group_id != own.group_id]
    _tell_parties(turn, orders, kinds.RECALL_REQUESTED, slots)
    announce(turn, kinds.RECALL_REQUESTED_BY if acting.actor else kinds.RECALL_WAITS, audiences.OPERATORS, **named)
    returned_flows.tell_prospect(turn, trade)
    announce(turn, kinds.RECALL_IN_PUBLIC, audiences.EVERYONE, **slots)
    return trade


def grant(turn: Turn, *, actor: Caller, command: Decision) -> Trade:
    return _decide(turn, actor, command, RECALL_GRANTED)


def reject(turn: Turn, *, actor: Caller, command: Decision) -> Trade:
    return _decide(turn, actor, command, RECALL_REJECTED)


def cancel(turn: Turn, *, actor: Caller, command: Decision) -> Trade:
    return _decide(turn, actor, command, CANCELLED)


def check_decidable(trade: int, present: str, state: str, *, phase: str | None) -> None:
    """Refuse a decision that cannot take a trade from its present state to `state`."""
    if phase == AUCTION:
        raise AUCTION_TRADE_STANDS(trade=trade)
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
    check_decidable(old.id, old.state, state, phase=old.phase)

    flows = returned_flows.of(turn, old) if state in UNDONE else []
    trade = turn.live_state(TradeStore).revise(turn, cash.credit(turn, old) if state in UNDONE else old, state)
    new: dict[str, object] = {"state": state}
    if state in UNDONE and (questions := _questions(turn, trade, flows)):
        if not command.confirm:
            questions[0].further = questions[1:]
            raise questions[0]
        new["confirmed"] = list(map(refusals.cause_of, questions))
    done, for_parties, for_operators, for_public = _DECIDED[state]
    turn.audit(f"trade.{done}", actor=actor.code, subject=trade.id, old={"state": old.state}, new=new)
    slots = notifications.slots_of(turn, trade)
    _tell_parties(turn, _orders_of(turn, trade), for_parties, slots)
    announce(turn, for_operators, audiences.OPERATORS, actor=actor.code, **slots)
    returned_flows.tell_excesses(turn, flows, slots)
    if trade.type != "PNC":
        announce(turn, for_public, audiences.EVERYONE, **slots)
    if state in UNDONE:
        matching.settle(turn)
    return trade


def _questions(turn: Turn, undone: Trade, flows: list[returned_flows.ReturnedFlow]) -> list[Refusal]:
    """Give all that an operator must confirm. One confirmation covers them all, so one refusal must name them all."""
    questions = returned_flows.questions(flows, turn.now)
    if past := _past_commodity_limit(turn, undone):
        questions.append(refusals.UNDOING_EXCEEDS_POSITION(members=" and ".join(past)))
    if breaches := turn.live_state(Ledger).breaches_so_far():
        questions.append(WouldBreach(breaches, refusals.UNDOING_BREACHES))
    return questions


def _past_commodity_limit(turn: Turn, undone: Trade) -> list[str]:
    contract = queries.contract_of(turn.reference(Listing), undone.contract_id)
    if undone.is_self_trade or contract.delivery_start + timedelta(minutes=undone.minutes) <= turn.now:
        return []
    past = []
    for member, side in ((undone.buy_member_id, SELL), (undone.sell_member_id, BUY)):  # A lost purchase is a sale.
        if limits.is_past_commodity_limit(turn, member, contract.product, side):
            past.append(member)
    return past


def _find(turn: Turn, command: OnRecord) -> Trade:
    if trade := turn.live_state(TradeStore).find(command.id or 0):
        return trade
    raise UNKNOWN_TRADE(trade=command.id)


def _check_revision(trade: Trade, command: OnRecord) -> None:
    if command.revision not in (None, trade.revision):
        raise refusals.TRADE_CHANGED(field="revision", trade=trade.id, current=trade.revision, sent=command.revision)


def _orders_of(turn: Turn, trade: Trade) -> list[Order]:
    return [turn.live_state(OrderStore).get(order_id) for order_id in (trade.buy_order_id, trade.sell_order_id)]


def _own_order(turn: Turn, acting: ActingFor, trade: Trade, orders: list[Order]) -> Order:
    trader = acting.trader
    own = sorted(
        (o for o in orders if acting.reaches(o.member_id, o.group_id)), key=lambda o: o.group_id not in trader.groups
    )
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
    if trade.phase == AUCTION:
        return AUCTION_TRADE_STANDS(trade=trade.id)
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
        return refusals.RECALL_TOO_SMALL(trade=trade.id, bound=f"{readable_cash(floor)} {product.currency}")
    return None


def _tell_parties(turn: Turn, orders: list[Order], kind: NoticeKind, slots: dict[str, Any]) -> None:
    groups = defaultdict(set)
    for order in orders:
        groups[order.member_id].add(order.group_id)
    for member, own in groups.items():
        announce(turn, kind, audiences.member(member), member=member, group=own, **slots)
