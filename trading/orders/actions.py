"""These are a trader's actions on one order. Each checks rights, rules and limits, in that order."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from msgspec.structs import replace

from base.errors import Refusal
from journal.turn import Reported, Turn
from markets.listing import Listing
from members.directory import Caller, Directory
from members.refusals import USER_SUSPENDED
from trading import queries, refusals
from trading.acting_for import ActingFor, acting_for, sender_of
from trading.book.order import ACTIVE, ENDED, HIBERNATED, INDICATIVE, OFF_BOOK, STOP, Order
from trading.book.order_types import REGISTERED_TYPES
from trading.book.trade import Trade
from trading.brokers import overtaking
from trading.commands import Modification, NewOrder, OnOrder
from trading.engine import blocks, limits, matching
from trading.engine.idempotency_keys import IdempotencyKeys, fingerprint, scope_of, signed
from trading.engine.order_store import Change, OrderStore
from trading.engine.withdrawals import Withdrawals
from trading.notices import kinds, notifications
from trading.orders import checks, drafts, order_types

MAX_ORDERS_IN_ANSWER = 1_000
_NOT_FOR_A_BOOK = (STOP, INDICATIVE, *OFF_BOOK)


class Result(NamedTuple):
    """A result is the order after a command, with the trades that the command made with it."""

    order: Order
    trades: list[Trade]
    is_new: bool = False


class Changed(NamedTuple):
    """A mass action reports how many orders it has changed, and the first of them as they now stand."""

    total: int
    first: list[Order]

    @classmethod
    def of(cls, turn: Turn, order_ids: Sequence[int]) -> "Changed":
        return cls(len(order_ids), turn.live_state(OrderStore).find_all(order_ids[:MAX_ORDERS_IN_ANSWER]))


def enter(turn: Turn, *, actor: Caller, command: NewOrder) -> Result:
    acting = acting_for_entry(turn, actor, command)
    asked = fingerprint(command) if command.client_order_id else 0
    if earlier := repeated(turn, acting, command.balancing_group, command.client_order_id, asked):
        return Result(earlier, [])
    order_types.check_complete(command)
    order = drafts.new_order(turn, acting, command, fingerprint=asked)
    turn.live_state(IdempotencyKeys).remember(turn, order)
    trades = admit(turn, None, order, "entered", lifts=command.lifts)
    return Result(turn.live_state(OrderStore).get(order.id), trades, is_new=True)


def modify(turn: Turn, *, actor: Caller, command: Modification) -> Result:
    acting, old = open_order(turn, actor, command, "modify")
    trades = admit(turn, old, drafts.modified(turn, acting, old, command), "modified")
    return Result(turn.live_state(OrderStore).get(old.id), trades)


def activate(turn: Turn, *, actor: Caller, command: OnOrder) -> Result:
    acting, old = open_order(turn, actor, command, "activate")
    if old.state == ACTIVE:
        raise refusals.ORDER_ALREADY_ACTIVE(order=old.id)
    trades = admit(turn, old, drafts.activated(turn, acting, old), "activated")
    return Result(turn.live_state(OrderStore).get(old.id), trades)


def hibernate(turn: Turn, *, actor: Caller, command: OnOrder) -> Result:
    acting, old = open_order(turn, actor, command, "hibernate")
    if old.state != ACTIVE:
        raise refusals.ORDER_NOT_ACTIVE(order=old.id)
    take_out(turn, acting, [old], "hibernate")
    return Result(turn.live_state(OrderStore).get(old.id), [])


def delete(turn: Turn, *, actor: Caller, command: OnOrder) -> Result:
    acting, old = open_order(turn, actor, command, "delete")
    take_out(turn, acting, [old], "delete")
    return Result(turn.live_state(OrderStore).get(old.id), [])


def acting_for_entry(turn: Turn, actor: Caller, command: NewOrder) -> ActingFor:
    if not actor.member and command.balancing_group and not command.on_behalf_of:
        sender_of(turn.reference(Directory), actor, refusals.READ_ONLY_ENTERS)
        raise refusals.NO_TRADER_NAMED(field="on_behalf_of")
    acting = acting_for(turn, actor, command.on_behalf_of, refusals.READ_ONLY_ENTERS)
    if command.type in REGISTERED_TYPES:
        raise (refusals.ONLY_OPERATORS_REGISTER if actor.member else refusals.TWO_ORDERS_NEEDED)(field="type")
    return acting


def repeated(turn: Turn, acting: ActingFor, group: str | None, client_order_id: str | None, asked: int) -> Order | None:
    """Find the order that the same request has entered before. `asked` is the request's fingerprint."""
    if not client_order_id:
        return None
    scope = acting.trader.member
    if broker := acting.broker:
        group = group or acting.trader.default_group
        member = turn.reference(Directory).member_of_group.get(group)
        if not (member and acting.reaches(member, group)):  # Its draft is refused.
            return None
        asked = signed(asked, broker.member)
        scope = scope_of(member, group, asked)
    if not (earlier_id := turn.live_state(IdempotencyKeys).order_of(turn, scope, client_order_id)):
        return None
    earlier = turn.live_state(OrderStore).get(earlier_id)
    if earlier.fingerprint != asked:
        raise refusals.CLIENT_ID_REUSED(field="client_order_id", order=earlier.id)
    return earlier


def admit(
    turn: Turn, old: Order | None, new: Order, done: str | None, *, with_cash: bool = True, lifts: int | None = None
) -> list[Trade]:
    """Check a revision against the limits, and store it. One that joins the back of a book is matched first.

    `done` is a word such as "entered", for the notice of an offer or of a command sent on a trader's behalf.
    `lifts` is the order that a lift takes, which its draft has checked.
    """
    limits.check(turn, old, new, with_cash=with_cash)
    if done and (new.actor or new.counterparty_id):
        notifications.tell_done(turn, done, [new])
        new = replace(new, changed_seq=turn.next_seq)
    if new.state == ACTIVE and not new.priority and new.type not in _NOT_FOR_A_BOOK:
        return matching.lift(turn, new, lifts) if lifts else matching.place(turn, old, new)
    turn.live_state(OrderStore).store(turn, old, new)
    matching.settle(turn)
    return []


def take_out(turn: Turn, acting: ActingFor, orders: list[Order], action: str) -> None:
    """Hibernate or delete orders, as `action` says."""
    verb, state, done = ("HIB", HIBERNATED, "hibernated") if action == "hibernate" else ("DEL", ENDED, "deleted")
    change = Change(state, acting.last_action(verb), acting.sender.code)
    if acting.broker:
        changed = turn.live_state(Withdrawals).withdraw_by_member(turn, orders, change)
    else:
        changed = turn.live_state(Withdrawals).withdraw(turn, orders, change)
        if turn.reference(Directory).served_groups:
            overtaking.note_withdrawal(turn, acting.trader.member, {order.group_id for order in orders})
    notifications.tell_done(turn, done, changed)
    matching.settle(turn)


def halt_refusal(turn: Turn, asked: str, order: Order) -> Refusal | None:
    if asked in ("modify", "activate") and not turn.reference(Directory).users[order.user_id].is_active:
        return USER_SUSPENDED(user=order.user_id)
    spanned = blocks.of(turn.reference(Listing), order)
    return checks.halt_refusal(turn, asked, contracts=spanned, area=order.area_id, group=order.group_id)


def open_order(turn: Turn, actor: Caller, command: OnOrder, asked: str) -> tuple[ActingFor, Order]:
    """Find the open order that a command names, and check that the caller may do to it what is asked.

    Any trader of an order's group may hibernate or delete it, but only its owner may activate or modify it.
    A broker does that on the owner's behalf, without naming it.
    """
    acting = acting_for(turn, actor, command.on_behalf_of, refusals.READ_ONLY_MODIFIES)
    order = turn.live_state(OrderStore).find(command.id or 0)
    if order is None or not acting.reaches(order.member_id, order.group_id):
        raise refusals.UNKNOWN_ORDER(order=command.id)
    if acting.sender.clients and not acting.actor and asked in ("modify", "activate"):
        acting = acting_for(turn, actor, order.user_id, refusals.READ_ONLY_MODIFIES)
    trader = acting.trader
    if order.group_id not in trader.groups:
        raise refusals.ORDER_OF_OTHER_GROUP(group=order.group_id)
    if acting.actor or trader.clients:
        product = queries.contract_of(turn.reference(Listing), order.contract_id).product
        acting.check_reach(turn, group=order.group_id, product=product, area=order.area_id)
    order = turn.live_state(Withdrawals).apply_to(turn, order)
    if command.revision not in (None, order.revision):
        raise refusals.STALE_REVISION(field="revision", order=order.id, current=order.revision, sent=command.revision)
    if order.state == ENDED or order.has_expired(turn.now):
        raise _ended(turn, order, asked)
    if refusal := halt_refusal(turn, asked, order):
        raise refusal
    if order.user_id != trader.code and (acting.actor or asked in ("modify", "activate")):
        raise refusals.ORDER_OF_OTHER_TRADER(order=order.id, user=order.user_id)
    return acting, order


def _ended(turn: Turn, order: Order, asked: str) -> Refusal:
    if not order.quantity:
        refusal = refusals.ORDER_TRADED(order=order.id)
        return Reported(refusal, partial(_tell_too_late, order=order)) if asked == "modify" else refusal
    if asked == "modify" and order.contract_id not in turn.reference(Listing).contracts:
        return refusals.ORDER_ENDED_WITH_CONTRACT(order=order.id)
    return refusals.ORDER_ENDED(order=order.id)


def _tell_too_late(turn: Turn, *, order: Order) -> None:
    notifications.tell_owner(turn, order, kinds.CHANGE_CAME_LATE)
