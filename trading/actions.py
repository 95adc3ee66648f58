"""What a trader does to one order. Each action checks rights, rules and limits, in that order."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from msgspec.structs import replace

from base.errors import Refusal
from journal.turn import Reported, Turn
from markets.listing import Listing
from members.directory import Caller, Directory
from messages import refusals as common
from trading import checks, drafts, limits, matching, notices, order_types, queries, refusals, spans, telling
from trading.commands import Modification, NewOrder, OnOrder
from trading.keys import Keys, fingerprint
from trading.mandates import Mandate, mandate, sender_of
from trading.market import Change, Market
from trading.order import ACTIVE, ENDED, HIBERNATED, OFF_BOOK, OTC, STOP, Order
from trading.trade import Trade
from trading.withdrawals import Withdrawals

MAX_ORDERS_IN_ANSWER = 1_000
_NOT_FOR_A_BOOK = (STOP, *OFF_BOOK)


class Result(NamedTuple):
    """An order after a command, and the trades that the command made with it."""

    order: Order
    trades: list[Trade]
    is_new: bool = False


class Changed(NamedTuple):
    """How many orders a mass action has changed, and the first of them as they now stand."""

    total: int
    first: list[Order]

    @classmethod
    def of(cls, turn: Turn, order_ids: Sequence[int]) -> "Changed":
        return cls(len(order_ids), turn.keeper(Market).find_all(order_ids[:MAX_ORDERS_IN_ANSWER]))


def enter(turn: Turn, *, actor: Caller, command: NewOrder) -> Result:
    acting = mandate_to_enter(turn, actor, command)
    asked = fingerprint(command) if command.client_order_id else 0
    if earlier := repeated(turn, acting.trader.member, command.client_order_id, asked):
        return Result(earlier, [])
    order_types.check_complete(command)
    order = drafts.new_order(turn, acting, command, fingerprint=asked)
    turn.keeper(Keys).remember(turn, order)
    trades = admit(turn, None, order, "entered")
    return Result(turn.keeper(Market).get(order.id), trades, is_new=True)


def modify(turn: Turn, *, actor: Caller, command: Modification) -> Result:
    acting, old = open_order(turn, actor, command, "modify")
    trades = admit(turn, old, drafts.modified(turn, acting, old, command), "modified")
    return Result(turn.keeper(Market).get(old.id), trades)


def activate(turn: Turn, *, actor: Caller, command: OnOrder) -> Result:
    acting, old = open_order(turn, actor, command, "activate")
    if old.state == ACTIVE:
        raise common.ORDER_ALREADY_ACTIVE(order=old.id)
    trades = admit(turn, old, drafts.activated(turn, acting, old), "activated")
    return Result(turn.keeper(Market).get(old.id), trades)


def hibernate(turn: Turn, *, actor: Caller, command: OnOrder) -> Result:
    acting, old = open_order(turn, actor, command, "hibernate")
    if old.state != ACTIVE:
        raise common.ORDER_NOT_ACTIVE(order=old.id)
    take_out(turn, acting, [old], "hibernate")
    return Result(turn.keeper(Market).get(old.id), [])


def delete(turn: Turn, *, actor: Caller, command: OnOrder) -> Result:
    acting, old = open_order(turn, actor, command, "delete")
    take_out(turn, acting, [old], "delete")
    return Result(turn.keeper(Market).get(old.id), [])


def mandate_to_enter(turn: Turn, actor: Caller, command: NewOrder) -> Mandate:
    if not actor.member and command.balancing_group and not command.on_behalf_of:
        sender_of(turn.reference(Directory), actor, refusals.READ_ONLY_ENTERS)
        raise refusals.NO_TRADER_NAMED(field="on_behalf_of")
    acting = mandate(turn, actor, command.on_behalf_of, refusals.READ_ONLY_ENTERS)
    if command.type in OFF_BOOK and command.type != OTC:
        raise (refusals.ONLY_OPERATORS_REGISTER if actor.member else refusals.TWO_ORDERS_NEEDED)(field="type")
    return acting


def repeated(turn: Turn, member: str, client_order_id: str | None, asked: int) -> Order | None:
    """The order that the same request has entered before. `asked` is its fingerprint."""
    if not client_order_id or not (earlier_id := turn.keeper(Keys).order_of(turn, member, client_order_id)):
        return None
    earlier = turn.keeper(Market).get(earlier_id)
    if earlier.fingerprint != asked:
        raise common.CLIENT_ID_REUSED(field="client_order_id", order=earlier.id)
    return earlier


def admit(turn: Turn, old: Order | None, new: Order, done: str | None) -> list[Trade]:
    """Check a revision against the limits, then match it, unless it keeps its place or is for no book."""
    limits.check(turn, old, new)
    if done and (new.actor or new.counterparty_id):
        telling.tell_done(turn, done, [new])
        new = replace(new, changed_seq=turn.next_seq)
    if new.state == ACTIVE and not new.priority and new.type not in _NOT_FOR_A_BOOK:
        return matching.place(turn, old, new)
    turn.keeper(Market).store(turn, old, new)
    matching.settle(turn)
    return []


def take_out(turn: Turn, acting: Mandate, orders: list[Order], action: str) -> None:
    """Hibernate or delete."""
    verb, state, done = ("HIB", HIBERNATED, "hibernated") if action == "hibernate" else ("DEL", ENDED, "deleted")
    change = Change(state, acting.last_action(verb), acting.sender.code)
    telling.tell_done(turn, done, turn.keeper(Withdrawals).withdraw(turn, orders, change))
    matching.settle(turn)


def standstill(turn: Turn, asked: str, order: Order) -> Refusal | None:
    if asked in ("modify", "activate") and not turn.reference(Directory).users[order.user_id].is_active:
        return common.USER_SUSPENDED(user=order.user_id)
    spanned = spans.of(turn.reference(Listing), order)
    return checks.standstill(turn, asked, contracts=spanned, area=order.area_id, group=order.group_id)


def open_order(turn: Turn, actor: Caller, command: OnOrder, asked: str) -> tuple[Mandate, Order]:
    """Any trader of its group may take an order out of the market. Only its own puts it there or changes it."""
    acting = mandate(turn, actor, command.on_behalf_of, refusals.READ_ONLY_MODIFIES)
    trader, order = acting.trader, turn.keeper(Market).find(command.id or 0)
    if order is None or order.member_id != trader.member:
        raise common.UNKNOWN_ORDER(order=command.id)
    if order.group_id not in trader.groups:
        raise common.ORDER_OF_OTHER_GROUP(group=order.group_id)
    if acting.actor:
        product = queries.contract_of(turn.reference(Listing), order.contract_id).product
        acting.check_reach(turn, group=order.group_id, product=product, area=order.area_id)
    order = turn.keeper(Withdrawals).apply_to(turn, order)
    if command.revision not in (None, order.revision):
        raise common.STALE_REVISION(field="revision", order=order.id, current=order.revision, sent=command.revision)
    if order.state == ENDED or order.has_expired(turn.now):
        raise _ended(turn, order, asked)
    if refusal := standstill(turn, asked, order):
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
    return common.ORDER_ENDED(order=order.id)


def _tell_too_late(turn: Turn, *, order: Order) -> None:
    telling.tell_owner(turn, order, notices.CHANGE_CAME_LATE)
