"""A trade outside the book comes from an accepted OTC offer, or is pre-arranged and registered by an operator."""

from typing import Any, NamedTuple

from msgspec.structs import asdict

from base.errors import Reason, Refusal
from base.units import price_text, quantity_text
from base.wire import Amount
from journal import audiences
from journal.turn import Turn
from markets.listing import Listing
from members.directory import Caller, Directory, require
from members.roles import Right
from messages.actions import announce
from trading import queries, refusals
from trading.acting_for import ActingFor, acting_for
from trading.book.order import ACTIVE, BUY, ENDED, HIBERNATED, OTC, SELL, Order
from trading.book.trade import Trade
from trading.commands import CLEARING_FIELDS, Acceptance, NewOrder, OnOrder, Party, Registration
from trading.engine import matching
from trading.engine.borders import NoRouteError
from trading.engine.idempotency_keys import IdempotencyKeys, digest
from trading.engine.order_store import OrderStore
from trading.engine.trade_store import TradeStore
from trading.engine.withdrawals import Withdrawals
from trading.notices import kinds, notifications
from trading.orders import actions, checks, counterparties, drafts, phase_checks
from trading.orders.actions import Result


class Registered(NamedTuple):
    trade: Trade
    is_new: bool


def accept(turn: Turn, *, actor: Caller, command: Acceptance) -> Result:
    """The receiver gets an order of its own, which passes its rights and limits like any other and trades at once."""
    acting, store = (
        acting_for(turn, actor, command.on_behalf_of, refusals.READ_ONLY_ACCEPTS),
        turn.live_state(OrderStore),
    )
    labels = [command.label] if command.label else []  # A request without one keeps its stored hash.
    asked = digest((command.id, command.area, command.text, *_clearing(command).items(), *labels))
    group = _received(turn, acting, command, refusals.ONLY_RECEIVER_ACCEPTS)[1] if acting.broker else None
    if earlier := actions.repeated(turn, acting, group, command.client_order_id, asked):
        return Result(earlier, [])
    offer = _open_offer(turn, acting, command, refusals.ONLY_RECEIVER_ACCEPTS)
    listing = turn.reference(Listing)
    product = listing.contracts[offer.contract_id].product
    area = checks.product_area(listing, product, command.area or offer.area_id)
    if area.market_area != offer.market_area_id and not product.cross_border:
        raise refusals.OTHER_MARKET_AREA(
            field="area", market_area=offer.market_area_id, cause=f"{area.code} is not in it"
        )
    if (area.code, None) in listing.halts:
        raise refusals.OFFER_IN_HALTED_AREA(field="area", area=area.code)
    if offer.state != ACTIVE or matching.may_not_trade(turn, offer):
        raise refusals.OFFER_NOT_OPEN(order=offer.id, cause="is hibernated")
    if offer.group_id in turn.reference(Directory).groups_without_otc:
        raise refusals.COUNTERPARTY_WITHOUT_OTC_RIGHT(group=offer.group_id)
    checks.in_area(area, offer.price, refusals.OFFER_BELOW_AREA, refusals.OFFER_ABOVE_AREA)
    own = NewOrder(
        type=OTC,
        contract=offer.contract_id,
        last_contract=offer.last_contract_id,
        area=area.code,
        side=SELL if offer.side == BUY else BUY,
        price=Amount(price_text(offer.price)),
        quantity=Amount(quantity_text(offer.quantity)),
        balancing_group=offer.counterparty_id,
        client_order_id=command.client_order_id,
        text=command.text,
        label=command.label,
        **_clearing(command),
    )
    order = _enter(turn, acting, own, asked, done=None)
    notifications.tell_answer(turn, "accepted", offer, acting)
    trade = _cross(turn, offer, order, area_field="area")
    return Result(store.get(order.id), [trade])


def reject(turn: Turn, *, actor: Caller, command: OnOrder) -> Order:
    acting = acting_for(turn, actor, command.on_behalf_of, refusals.READ_ONLY_REJECTS)
    offer = _open_offer(turn, acting, command, refusals.ONLY_RECEIVER_REJECTS)
    rejected = turn.live_state(OrderStore).revise(turn, offer, acting.last_action("REJ"), state=ENDED)
    notifications.tell_answer(turn, "rejected", offer, acting)
    matching.settle(turn)
    return rejected


def register(turn: Turn, *, actor: Caller, command: Registration) -> Registered:
    """Both orders are entered on their traders' behalf, and pass their rights and limits."""
    require(turn, actor, Right.OPERATE)
    parties = sorted(command.orders, key=lambda party: party.side)
    if [party.side for party in parties] != [BUY, SELL]:
        raise refusals.TWO_ORDERS_NEEDED(field="orders")
    buyer, seller = (acting_for(turn, actor, party.user, refusals.READ_ONLY_ENTERS) for party in parties)
    hashed = [{k: v for k, v in asdict(party).items() if v or k not in CLEARING_FIELDS} for party in parties]
    asked = digest((command.type, command.contract, command.last_contract, command.price, command.quantity, hashed))
    if earlier := actions.repeated(turn, buyer, parties[0].balancing_group, command.client_order_id, asked):
        trade = turn.live_state(TradeStore).bought_by(earlier.member_id, earlier.id)
        assert trade
        return Registered(trade, is_new=False)
    orders = []
    for acting, party in zip((buyer, seller), parties, strict=True):
        own = NewOrder(
            type=command.type,
            contract=command.contract,
            last_contract=command.last_contract,
            area=party.area,
            side=party.side,
            price=command.price,
            quantity=command.quantity,
            balancing_group=party.balancing_group,
            client_order_id=command.client_order_id if acting is buyer else None,
            **_clearing(party),
        )
        try:
            orders.append(_enter(turn, acting, own, asked, done="entered"))
        except Refusal as refusal:
            if not refusal.field:  # Otherwise the operator could not tell whose limit or right it is.
                refusal.message += f" That is the {party.side.lower()} order, of {party.user}."
            elif refusal.field in CLEARING_FIELDS:
                refusal.field = f"orders[{command.orders.index(party)}].{refusal.field}"
            raise
    buy, sell = orders
    product = turn.reference(Listing).contracts[buy.contract_id].product
    if buy.market_area_id != sell.market_area_id and not product.cross_border:
        raise refusals.OTHER_MARKET_AREA(
            field="orders", market_area=buy.market_area_id, cause=f"{sell.area_id} is not in it"
        )
    trade = _cross(turn, buy, sell, area_field="orders")
    turn.audit("trade.registered", actor=actor.code, subject=trade.id, new={"type": trade.type})
    return Registered(trade, is_new=True)


def _clearing(sent: Acceptance | Party) -> dict[str, Any]:
    """Give only the clearing fields that are set, so that a request without them keeps its stored hash."""
    return {name: value for name in CLEARING_FIELDS if (value := getattr(sent, name))}


def _received(turn: Turn, acting: ActingFor, command: OnOrder, not_receiver: Reason) -> tuple[Order, str]:
    """Give the offer that a command answers, and the group that has received it."""
    offer, member_of = turn.live_state(OrderStore).find(command.id or 0), turn.reference(Directory).member_of_group
    if not offer or not (group := offer.counterparty_id):
        raise refusals.UNKNOWN_OFFER(order=command.id)
    if not (acting.reaches(offer.member_id, offer.group_id) or acting.reaches(member_of.get(group, ""), group)):
        raise refusals.UNKNOWN_OFFER(order=command.id)
    if group not in acting.trader.groups:
        raise not_receiver(group=group)
    return offer, group


def _open_offer(turn: Turn, acting: ActingFor, command: OnOrder, not_receiver: Reason) -> Order:
    offer, group = _received(turn, acting, command, not_receiver)
    product = queries.contract_of(turn.reference(Listing), offer.contract_id).product
    acting.check_reach(turn, group=group, product=product, area=_area_of_answer(turn, acting, offer, command))
    offer = turn.live_state(Withdrawals).apply_to(turn, offer)
    if offer.state not in (ACTIVE, HIBERNATED) or offer.has_expired(turn.now):
        raise refusals.OFFER_NOT_OPEN(order=offer.id, cause="has ended" if offer.quantity else "has been accepted")
    if command.revision not in (None, offer.revision):
        raise refusals.OFFER_CHANGED(field="revision", order=offer.id, current=offer.revision, sent=command.revision)
    return offer


def _area_of_answer(turn: Turn, acting: ActingFor, offer: Order, command: OnOrder) -> str:
    """A rejection names no area, so it counts as made in one where its sender could have accepted."""
    if isinstance(command, Acceptance):
        return command.area or offer.area_id
    listing = turn.reference(Listing)
    possible = counterparties.accepting_areas(listing, offer)
    return next((area for area in possible if listing.allows_area(acting.sender.code, area)), offer.area_id)


def _enter(turn: Turn, acting: ActingFor, asked: NewOrder, fingerprint: int, *, done: str | None) -> Order:
    order = drafts.new_order(turn, acting, asked, fingerprint=fingerprint)
    turn.live_state(IdempotencyKeys).remember(turn, order)
    actions.admit(turn, None, order, done)
    return turn.live_state(OrderStore).get(order.id)


def _cross(turn: Turn, first: Order, second: Order, *, area_field: str) -> Trade:
    phase_checks.check_pair(turn, first, second, field=area_field)
    try:
        trade = matching.cross(turn, first=first, second=second)
    except NoRouteError:
        buy, sell = (first, second) if first.side == BUY else (second, first)
        raise counterparties.no_route(turn, buy=buy, sell=sell, field=area_field) from None
    if trade.type != "PNC":
        announce(turn, kinds.TRADED_OFF_BOOK, audiences.EVERYONE, **notifications.slots_of(turn, trade))
    return trade
