"""Everything that a trader does to orders. Each action checks rights, rules and cash, in that order."""

from collections.abc import Callable
from typing import NamedTuple

from base.errors import Refusal
from base.units import price_text, quantity_text
from base.wire import Amount
from journal.turn import Turn
from markets.listing import ListedProduct, Listing
from members.directory import Caller, Directory, require
from members.roles import Right
from messages import refusals
from risk.ledger import Ledger
from trading import checks, limits, matching
from trading.commands import MassAction, Modification, NewOrder, OnOrder
from trading.keys import Keys, fingerprint
from trading.market import Market, next_revision
from trading.order import ACTIVE, ENDED, HIBERNATED, Order
from trading.trade import Trade

MAX_OPEN_ORDERS_PER_MEMBER = 100_000
"""This also bounds the changes that must be made in one turn: a mass action, and the breach that a trade causes."""


class Result(NamedTuple):
    """An order after a command, and the trades that the command made."""

    order: Order
    trades: list[Trade]
    is_new: bool = False


def enter(turn: Turn, *, actor: Caller, command: NewOrder) -> Result:
    trader = require(turn, actor, Right.TRADE)
    market, key = turn.keeper(Market), command.client_order_id
    asked = fingerprint(command) if key else 0
    if key and (earlier_id := turn.keeper(Keys).order_of(turn, trader.member, key)):
        earlier = _standing(turn, earlier_id)
        if earlier.fingerprint != asked:
            raise refusals.CLIENT_ID_REUSED(field="client_order_id", order=earlier.id)
        return Result(earlier, [])

    checks.options(command)
    product = checks.open_contract(turn.reference(Listing), command.contract, now=turn.now).product
    group = command.balancing_group or trader.default_group
    area = checks.assigned_area(turn, trader=trader, group=group, product=product, area=command.area)
    if refusal := checks.standstill(turn, "enter", contract=command.contract, area=area.code, group=group):
        raise refusal
    price, quantity = checks.price(product, command.price), checks.quantity(product, command.quantity)
    if market.count_of(trader.member) >= MAX_OPEN_ORDERS_PER_MEMBER:
        raise refusals.TOO_MANY_ORDERS(limit=MAX_OPEN_ORDERS_PER_MEMBER)
    order = Order(
        id=turn.next_number("order"),
        member_id=trader.member,
        user_id=trader.code,
        group_id=group,
        contract_id=command.contract,
        area_id=area.code,
        market_area_id=area.market_area,
        side=command.side,
        restriction=command.restriction,
        client_order_id=key,
        fingerprint=asked,
        text=command.text or "",
        entered_at=turn.now,
        price=price,
        quantity=quantity,
        filled=0,
        total=quantity,
        state=command.state,
        last_action="UADD",
        revision=1,
        priority=0,
        updated_at=turn.now,
        changed_seq=turn.next_seq,
    )
    if key:
        turn.keeper(Keys).remember(turn, trader.member, key, order.id)
    trades = _admit(turn, None, order)
    _settle(turn)
    return Result(_standing(turn, order.id), trades, is_new=True)


def modify(turn: Turn, *, actor: Caller, command: Modification) -> Result:
    def change(turn: Turn, trader: Caller, old: Order) -> list[Trade]:
        product = _tradable(turn, trader, old)
        price = old.price if command.price is None else checks.price(product, command.price)
        quantity = old.quantity if command.quantity is None else checks.quantity(product, command.quantity)
        priority = old.priority if price == old.price and quantity <= old.quantity else 0
        new = next_revision(
            turn, old, "UMOD", price=price, quantity=quantity, total=old.filled + quantity, priority=priority
        )
        return _admit(turn, old, new)

    return _on_order(turn, actor, command, "modify", change)


def hibernate(turn: Turn, *, actor: Caller, command: OnOrder) -> Result:
    return _on_order(turn, actor, command, "hibernate", _hibernate)


def activate(turn: Turn, *, actor: Caller, command: OnOrder) -> Result:
    return _on_order(turn, actor, command, "activate", _activate)


def delete(turn: Turn, *, actor: Caller, command: OnOrder) -> Result:
    return _on_order(turn, actor, command, "delete", _delete)


def change_all(turn: Turn, *, actor: Caller, command: MassAction) -> list[Order]:
    """Hibernate, activate or delete the user's own orders, oldest first.

    Those that a halt has frozen are left out, unless there are no others: one halted area must not
    keep a trader from pulling its orders elsewhere.
    """
    trader = require(turn, actor, Right.TRADE)
    change, states = {
        "hibernate": (_hibernate, (ACTIVE,)),
        "activate": (_activate, (HIBERNATED,)),
        "delete": (_delete, (ACTIVE, HIBERNATED)),
    }[command.action]
    checks.filters(turn, trader, command)
    contracts = turn.reference(Listing).contracts
    orders = [
        order
        for order in turn.keeper(Market).orders_of(turn, trader.member)
        if order.user_id == trader.code
        and order.state in states
        and command.contract in (None, order.contract_id)
        and command.product in (None, contracts[order.contract_id].product.name)
        and command.area in (None, order.area_id)
        and command.side in (None, order.side)
        and command.balancing_group in (None, order.group_id)
    ]
    frozen = [_standstill(turn, command.action, order) for order in orders]
    orders = [order for order, refusal in zip(orders, frozen, strict=True) if not refusal]
    if not orders and (refusal := next(iter(frozen), None)):
        raise refusal
    for order in orders:
        change(turn, trader, order)
    _settle(turn)
    return [_standing(turn, order.id) for order in orders]


def _on_order(
    turn: Turn, actor: Caller, command: OnOrder, asked: str, change: Callable[[Turn, Caller, Order], list[Trade]]
) -> Result:
    trader = require(turn, actor, Right.TRADE)
    order = turn.keeper(Market).find(command.id or 0)
    if order is None or order.member_id != trader.member:
        raise refusals.UNKNOWN_ORDER(order=command.id)
    if order.group_id not in trader.groups:
        raise refusals.ORDER_OF_OTHER_GROUP(group=order.group_id)
    if command.revision not in (None, order.revision):
        raise refusals.STALE_REVISION(field="revision", order=order.id, current=order.revision, sent=command.revision)
    if order.state == ENDED:
        raise refusals.ORDER_ENDED(order=order.id, cause="was deleted" if order.quantity else "traded in full")
    if refusal := _standstill(turn, asked, order):
        raise refusal
    trades = change(turn, trader, order)
    _settle(turn)
    return Result(_standing(turn, order.id), trades)


def _standstill(turn: Turn, asked: str, order: Order) -> Refusal | None:
    if asked in ("modify", "activate") and not turn.reference(Directory).users[order.user_id].is_active:
        return refusals.USER_SUSPENDED(user=order.user_id)
    return checks.standstill(turn, asked, contract=order.contract_id, area=order.area_id, group=order.group_id)


def _hibernate(turn: Turn, trader: Caller, order: Order) -> list[Trade]:
    if order.state != ACTIVE:
        raise refusals.ORDER_NOT_ACTIVE(order=order.id)
    turn.keeper(Market).revise(turn, order, "UHIB", state=HIBERNATED, priority=0)
    return []


def _activate(turn: Turn, trader: Caller, order: Order) -> list[Trade]:
    if order.state == ACTIVE:
        raise refusals.ORDER_ALREADY_ACTIVE(order=order.id)
    product = _tradable(turn, trader, order)
    # The product may have been edited while the order slept.
    checks.price(product, Amount(price_text(order.price)))
    checks.quantity(product, Amount(quantity_text(order.quantity)), is_rest=order.filled > 0)
    return _admit(turn, order, next_revision(turn, order, "UADD", state=ACTIVE))


def _delete(turn: Turn, trader: Caller, order: Order) -> list[Trade]:
    turn.keeper(Market).revise(turn, order, "UDEL", state=ENDED, priority=0)
    return []


def _tradable(turn: Turn, trader: Caller, order: Order) -> ListedProduct:
    product = checks.open_contract(turn.reference(Listing), order.contract_id, now=turn.now).product
    checks.assigned_area(turn, trader=trader, group=order.group_id, product=product, area=order.area_id)
    return product


def _admit(turn: Turn, old: Order | None, new: Order) -> list[Trade]:
    """Check a revision against the limits, then match it, unless it is hibernated or keeps its place."""
    limits.check(turn, old, new)
    if new.state == ACTIVE and not new.priority:
        return matching.place(turn, old, new)
    turn.keeper(Market).store(turn, old, new)
    return []


def _settle(turn: Turn) -> None:
    """A trade that breaches a limit stands; the member's orders are hibernated once matching is over."""
    ledger = turn.keeper(Ledger)
    ledger.check_gross()
    ledger.enforce(turn)


def _standing(turn: Turn, order_id: int) -> Order:
    order = turn.keeper(Market).find(order_id)
    assert order
    return order
