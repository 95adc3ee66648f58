"""A draft is the revision that a command asks for, checked against every market rule. Nothing is stored here."""

from typing import Any

from msgspec import UNSET

from base.errors import Refusal
from base.units import quantity_text
from journal.turn import Turn
from markets.listing import ListedArea, ListedContract, ListedProduct, Listing
from markets.phases.state import Phases
from messages.refusals import FIXED_FIELD
from trading import refusals
from trading.acting_for import ActingFor
from trading.book.order import ACTIVE, BALANCE, BLOCK, ICEBERG, INDICATIVE, LIFT, LIMIT, OFF_BOOK, QUOTE, STOP, Order
from trading.book.order_types import ORDER_TYPES, TYPE_AMOUNTS, TYPE_FIELDS
from trading.brokers import discretion
from trading.commands import Modification, NewOrder
from trading.engine import blocks
from trading.engine.idempotency_keys import signed
from trading.engine.order_store import OrderStore, next_revision
from trading.engine.statistics import Statistics
from trading.orders import (
    checks,
    clearing_accounts,
    counterparties,
    indicative,
    lifts,
    order_types,
    phase_checks,
    quote_sides,
    renewals,
)

MAX_OPEN_ORDERS_PER_MEMBER = 100_000


def new_order(turn: Turn, acting: ActingFor, asked: NewOrder, *, fingerprint: int = 0) -> Order:
    trader, listing, kind = acting.trader, turn.reference(Listing), asked.type
    order_types.check_combination(asked)
    contract = blocks.open_span(listing, asked.contract, asked.last_contract, now=turn.now)
    product, group = contract.product, asked.balancing_group or trader.default_group
    member = trader.member
    if broker := acting.broker:
        member, fingerprint = acting.member_for(turn, group), signed(fingerprint, broker.member)
    area = checks.assigned_area(turn, trader=trader, group=group, product=product, area=asked.area)
    acting.check_reach(turn, group=group, product=product, area=area.code)
    spanned = listing.spanned(contract, contract.minutes) if asked.last_contract else [contract]
    if refusal := checks.halt_refusal(turn, "enter", contracts=spanned, area=area.code, group=group):
        raise refusal
    if turn.live_state(Phases).special or kind == BALANCE:
        phase_checks.check_entry(turn, acting, asked, spanned, area)
    order_types.check_offered(product, kind, asked.restriction, spans=bool(asked.last_contract))
    price, quantity = checks.price(product, asked.price), order_types.quantity(product, kind, asked.quantity)
    checks.in_area(area, price)
    if len(turn.live_state(OrderStore).live.of_member[member]) >= MAX_OPEN_ORDERS_PER_MEMBER:
        raise refusals.TOO_MANY_ORDERS(limit=MAX_OPEN_ORDERS_PER_MEMBER)
    optional = {} if kind == LIMIT else _amounts(product, asked, asked, quantity)
    if product.needs_clearing_account or asked.clearing_account or asked.clearing_account_type:
        optional |= clearing_accounts.fields_for(listing, product, group, asked)
    order = Order(
        id=turn.next_number("order"),
        member_id=member,
        user_id=trader.code,
        group_id=group,
        contract_id=contract.id,
        area_id=area.code,
        market_area_id=area.market_area,
        side=asked.side,
        restriction=asked.restriction,
        client_order_id=asked.client_order_id,
        fingerprint=fingerprint,
        entered_at=turn.now,
        minutes=contract.minutes,
        type=kind,
        text=checks.text(asked.text),
        price=price,
        quantity=quantity,
        shown=optional.get("peak", quantity),
        filled=0,
        total=quantity,
        state=asked.state,
        last_action=acting.last_action("ADD"),
        revision=1,
        priority=0,
        updated_at=turn.now,
        changed_seq=turn.next_seq,
        valid_until=asked.valid_until and order_types.valid_until(contract, asked.valid_until, now=turn.now),
        actor=acting.actor,
        last_contract_id=asked.last_contract,
        counterparty_id=asked.counterparty,
        label=asked.label,
        **optional,
    )
    if kind != LIMIT:
        _check_steps(turn, order, added=order.steps)
        _check_type(turn, product, area, order)
        if kind == INDICATIVE:
            indicative.check_room(turn, order)
        elif kind == LIFT:
            lifts.check(turn, product, order, target=asked.lifts)
    return order


def modified(turn: Turn, acting: ActingFor, old: Order, asked: Modification) -> Order:
    """Draft a modification. The order keeps its priority unless it gets another price or more to show.

    A block or an all-or-none order loses its priority whenever its quantity changes.
    """
    contract, area = _tradable(turn, acting, old)
    product = contract.product
    if turn.live_state(Phases).special:
        phase_checks.check_change(turn, "modify", old, valid_until=asked.valid_until or None)
    if asked.restriction not in (None, old.restriction):
        if old.type == BLOCK:
            raise refusals.BLOCK_KEEPS_RESTRICTION(field="restriction")
        raise FIXED_FIELD(field="restriction", cause=": delete the order and enter another")
    price = old.price if asked.price is None else checks.price(product, asked.price)
    quantity = old.quantity if asked.quantity is None else order_types.quantity(product, old.type, asked.quantity)
    checks.in_area(area, price)
    changes = _options(turn, contract, old, asked, quantity)
    peak = changes.get("peak", old.peak) or quantity
    keeps_priority = (
        price == old.price
        and (quantity == old.quantity if old.is_whole else quantity <= old.quantity)
        and peak <= (old.peak or peak)
    )
    if not keeps_priority:
        changes |= renewals.renew(turn, old, quantity=quantity)
    if quantity != old.quantity:
        changes["first_quantity"] = old.first_quantity or old.total
    new = next_revision(
        turn,
        old,
        acting.last_action("MOD"),
        price=price,
        quantity=quantity,
        shown=min(quantity, peak, old.shown if keeps_priority else peak),
        total=old.filled + quantity,
        priority=old.priority if keeps_priority else 0,
        actor=acting.actor,
        **changes,
    )
    _check_steps(turn, new, added=new.steps - old.steps)
    if new.type != LIMIT and (new.type != STOP or new.stop_price != old.stop_price):
        _check_type(turn, product, area, new)
    return new


def activated(turn: Turn, acting: ActingFor, old: Order) -> Order:
    """Check a hibernated order again, as its product or its area may have been edited and the market may have moved."""
    contract, area = _tradable(turn, acting, old)
    product = contract.product
    phase_checks.check_change(turn, "activate", old)
    order_types.check_offered(product, old.type, old.restriction, spans=bool(old.last_contract_id))
    checks.in_area(area, checks.price(product, old.price))
    order_types.check_stored_amounts(product, old)
    shown = min(old.quantity, old.peak or old.quantity)
    new = next_revision(
        turn, old, acting.last_action("ADD"), state=ACTIVE, shown=shown, actor=acting.actor, placed_at=turn.now
    )
    _check_type(turn, product, area, new)
    return new


def _options(turn: Turn, contract: ListedContract, old: Order, asked: Modification, quantity: int) -> dict[str, Any]:
    changes = _amounts(contract.product, old, asked, quantity)
    if asked.valid_until is not UNSET:
        changes["valid_until"] = asked.valid_until and order_types.valid_until(
            contract, asked.valid_until, now=turn.now
        )
    if asked.text is not None:
        changes["text"] = checks.text(asked.text)
    if asked.label is not None:
        changes["label"] = asked.label
    return changes


def _amounts(
    product: ListedProduct, order: NewOrder | Order, asked: NewOrder | Modification, quantity: int
) -> dict[str, Any]:
    """Check the `TYPE_AMOUNTS` that a command sends, and give those to store. `order` gives the type and the side."""
    old = order if isinstance(order, Order) else None
    amounts = {"peak_price_delta": 0} if order.type == ICEBERG and not old else {}
    for name in TYPE_AMOUNTS:
        sent = getattr(asked, name)
        if sent is None or (name == "peak" and old and old.peak and sent.millionths == old.peak):
            continue  # A peak that stays as it is may be above what is left of its order.
        if name in ORDER_TYPES[order.type].fields:
            amounts[name] = order_types.amount(product, name, sent, side=order.side)
            if name == "peak" and amounts[name] > quantity:
                raise refusals.PEAK_ABOVE_TOTAL(field=name, peak=sent, quantity=quantity_text(quantity))
        elif sent.number and old:  # `check_combination` has refused this for a new order.
            reason = refusals.NOT_AN_ICEBERG if name in ORDER_TYPES[ICEBERG].fields else TYPE_FIELDS[name].misplaced
            raise reason(field=name, order=old.id, type=old.type)
    return amounts


def _check_steps(turn: Turn, order: Order, *, added: int) -> None:
    """Bound a member's iceberg slices and stops. A change that adds none passes, so an order can always shrink."""
    if added > 0:
        try:
            order_types.check_steps(order, count=turn.live_state(OrderStore).live.steps_beside(order) + added)
        except Refusal as refusal:
            raise discretion.of_limit(turn, order, refusal) from None


def _check_type(turn: Turn, product: ListedProduct, area: ListedArea, order: Order) -> None:
    """Apply the rules of an order's own type, on its entry, modification or activation."""
    if order.type == ICEBERG:
        order_types.check_last_slice(product, area, order)
    elif order.type == STOP and order.state == ACTIVE:
        order_types.check_stop(order, turn.live_state(Statistics).last_price(order.contract_id, order.market_area_id))
    elif order.type == QUOTE:
        quote_sides.check(turn, order)
    elif order.type in OFF_BOOK:
        counterparties.check(turn, order, product)


def _tradable(turn: Turn, acting: ActingFor, order: Order) -> tuple[ListedContract, ListedArea]:
    contract = blocks.open_span(turn.reference(Listing), order.contract_id, order.last_contract_id, now=turn.now)
    if acting.broker:
        acting.member_for(turn, order.group_id)
    where: dict[str, Any] = {"group": order.group_id, "product": contract.product, "area": order.area_id}
    return contract, checks.assigned_area(turn, trader=acting.trader, **where)
