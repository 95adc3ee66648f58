"""From a command to the revision that it asks for, held against every market rule. Nothing is stored here."""

from typing import Any

from msgspec import UNSET

from base.units import price_text, quantity_text
from base.wire import Amount
from journal.turn import Turn
from markets.listing import ListedArea, ListedContract, ListedProduct, Listing
from messages import refusals as common
from trading import checks, counterparties, order_types, refusals, spans
from trading.commands import Modification, NewOrder
from trading.mandates import Mandate
from trading.market import Market, next_revision
from trading.order import ACTIVE, BLOCK, ICEBERG, LIMIT, OFF_BOOK, STOP, Order
from trading.statistics import Statistics

MAX_OPEN_ORDERS_PER_MEMBER = 100_000

_NO_DELTA = Amount(0)


def new_order(turn: Turn, mandate: Mandate, asked: NewOrder, *, fingerprint: int = 0) -> Order:
    trader, listing, kind = mandate.trader, turn.reference(Listing), asked.type
    order_types.check_combination(asked)
    contract = spans.open_span(listing, asked.contract, asked.last_contract, now=turn.now)
    product, group = contract.product, asked.balancing_group or trader.default_group
    area = checks.assigned_area(turn, trader=trader, group=group, product=product, area=asked.area)
    mandate.check_reach(turn, group=group, product=product, area=area.code)
    spanned = listing.spanned(contract, contract.minutes) if asked.last_contract else [contract]
    if refusal := checks.standstill(turn, "enter", contracts=spanned, area=area.code, group=group):
        raise refusal
    order_types.check_offered(product, kind, asked.restriction, spans=bool(asked.last_contract))
    price, quantity = checks.price(product, asked.price), order_types.quantity(product, kind, asked.quantity)
    checks.in_area(area, price)
    if len(turn.keeper(Market).live.of_member[trader.member]) >= MAX_OPEN_ORDERS_PER_MEMBER:
        raise common.TOO_MANY_ORDERS(limit=MAX_OPEN_ORDERS_PER_MEMBER)
    peak = delta = stop_price = None
    if kind == ICEBERG and asked.peak:
        peak, delta = (
            _peak(product, asked.peak, quantity),
            order_types.delta(product, asked.side, asked.peak_price_delta or _NO_DELTA),
        )
    elif kind == STOP and asked.stop_price:
        stop_price = checks.price(product, asked.stop_price, "stop_price")
    order = Order(
        id=turn.next_number("order"),
        member_id=trader.member,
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
        shown=peak or quantity,
        filled=0,
        total=quantity,
        state=asked.state,
        last_action=mandate.last_action("ADD"),
        revision=1,
        priority=0,
        updated_at=turn.now,
        changed_seq=turn.next_seq,
        peak=peak,
        peak_price_delta=delta,
        stop_price=stop_price,
        valid_until=asked.valid_until and order_types.valid_until(contract, asked.valid_until, now=turn.now),
        actor=mandate.actor,
        last_contract_id=asked.last_contract,
        counterparty_id=asked.counterparty,
    )
    if kind != LIMIT:
        _check_steps(turn, order, added=order.steps)
        _check_type(turn, product, area, order)
    return order


def modified(turn: Turn, mandate: Mandate, old: Order, asked: Modification) -> Order:
    """It keeps its place unless it gets another price or more to show. What trades whole loses it with any quantity."""
    contract, area = _tradable(turn, mandate, old)
    product = contract.product
    if asked.restriction not in (None, old.restriction):
        if old.type == BLOCK:
            raise refusals.BLOCK_KEEPS_RESTRICTION(field="restriction")
        raise common.FIXED_FIELD(field="restriction", cause=": delete the order and enter another")
    price = old.price if asked.price is None else checks.price(product, asked.price)
    quantity = old.quantity if asked.quantity is None else order_types.quantity(product, old.type, asked.quantity)
    checks.in_area(area, price)
    changes = _options(turn, contract, old, asked, quantity)
    peak = changes.get("peak", old.peak) or quantity
    keeps_place = (
        price == old.price
        and (quantity == old.quantity if old.is_whole else quantity <= old.quantity)
        and peak <= (old.peak or peak)
    )
    new = next_revision(
        turn,
        old,
        mandate.last_action("MOD"),
        price=price,
        quantity=quantity,
        shown=min(quantity, peak, old.shown if keeps_place else peak),
        total=old.filled + quantity,
        priority=old.priority if keeps_place else 0,
        actor=mandate.actor,
        **changes,
    )
    _check_steps(turn, new, added=new.steps - old.steps)
    if new.type != LIMIT and (new.type != STOP or new.stop_price != old.stop_price):
        _check_type(turn, product, area, new)
    return new


def activated(turn: Turn, mandate: Mandate, old: Order) -> Order:
    """The product and the area may have been edited while the order slept, and the market may have moved."""
    contract, area = _tradable(turn, mandate, old)
    product = contract.product
    order_types.check_offered(product, old.type, old.restriction, spans=bool(old.last_contract_id))
    checks.in_area(area, checks.price(product, Amount(price_text(old.price))))
    order_types.quantity(product, old.type, Amount(quantity_text(old.quantity)), is_rest=old.filled > 0)
    if old.peak:
        order_types.peak(product, Amount(quantity_text(old.peak)))
        order_types.delta(product, old.side, Amount(price_text(old.peak_price_delta or 0)))
    if old.type == STOP and old.stop_price is not None:
        checks.price(product, Amount(price_text(old.stop_price)), "stop_price")
    shown = min(old.quantity, old.peak or old.quantity)
    new = next_revision(turn, old, mandate.last_action("ADD"), state=ACTIVE, shown=shown, actor=mandate.actor)
    _check_type(turn, product, area, new)
    return new


def _options(turn: Turn, contract: ListedContract, old: Order, asked: Modification, quantity: int) -> dict[str, Any]:
    product, changes = contract.product, dict[str, Any]()
    if old.type == ICEBERG:
        if asked.peak:
            changes["peak"] = old.peak if asked.peak.millionths == old.peak else _peak(product, asked.peak, quantity)
        if asked.peak_price_delta:
            changes["peak_price_delta"] = order_types.delta(product, old.side, asked.peak_price_delta)
    else:
        for field, sent in (("peak", asked.peak), ("peak_price_delta", asked.peak_price_delta)):
            if sent and sent.number:
                raise refusals.NOT_AN_ICEBERG(field=field, order=old.id)
    if asked.stop_price and old.type == STOP:
        changes["stop_price"] = checks.price(product, asked.stop_price, "stop_price")
    elif asked.stop_price and asked.stop_price.number:
        raise refusals.STOP_PRICE_WITHOUT_STOP(field="stop_price")
    if asked.valid_until is not UNSET:
        changes["valid_until"] = asked.valid_until and order_types.valid_until(
            contract, asked.valid_until, now=turn.now
        )
    if asked.text is not None:
        changes["text"] = checks.text(asked.text)
    return changes


def _peak(product: ListedProduct, sent: Amount, quantity: int) -> int:
    if (peak := order_types.peak(product, sent)) > quantity:
        raise refusals.PEAK_ABOVE_TOTAL(field="peak", peak=sent, quantity=quantity_text(quantity))
    return peak


def _check_steps(turn: Turn, order: Order, *, added: int) -> None:
    """Only what adds slices or stops is refused, so an order that is open can always be reduced or activated."""
    if added > 0:
        order_types.check_steps(order, count=turn.keeper(Market).live.steps_beside(order) + added)


def _check_type(turn: Turn, product: ListedProduct, area: ListedArea, order: Order) -> None:
    if order.type == ICEBERG:
        order_types.check_last_slice(product, area, order)
    elif order.type == STOP and order.state == ACTIVE:
        order_types.check_stop(order, turn.keeper(Statistics).last_price(order.contract_id, order.market_area_id))
    elif order.type in OFF_BOOK:
        counterparties.check(turn, order, product)


def _tradable(turn: Turn, mandate: Mandate, order: Order) -> tuple[ListedContract, ListedArea]:
    contract = spans.open_span(turn.reference(Listing), order.contract_id, order.last_contract_id, now=turn.now)
    where: dict[str, Any] = {"group": order.group_id, "product": contract.product, "area": order.area_id}
    return contract, checks.assigned_area(turn, trader=mandate.trader, **where)
