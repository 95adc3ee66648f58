"""Trades outside the book: answering an OTC offer, and an operator's registration of a pre-arranged trade."""

from typing import NamedTuple

from base.errors import Reason, Refusal
from base.units import price_text, quantity_text
from base.wire import Amount
from journal import audiences
from journal.turn import Turn
from markets.listing import Listing
from members.directory import Caller, Directory, require
from members.roles import Right
from messages.actions import announce
from trading import actions, checks, drafts, matching, notices, queries, refusals, telling
from trading.actions import Result
from trading.commands import Acceptance, NewOrder, OnOrder, Registration
from trading.keys import Keys, digest
from trading.mandates import Mandate, mandate
from trading.market import Market
from trading.order import ACTIVE, BUY, ENDED, HIBERNATED, OTC, SELL, Order
from trading.tape import Tape
from trading.trade import Trade
from trading.withdrawals import Withdrawals


class Registered(NamedTuple):
    trade: Trade
    is_new: bool


def accept(turn: Turn, *, actor: Caller, command: Acceptance) -> Result:
    """The receiver gets an order of its own, which passes its rights and limits like any other and trades at once."""
    acting, market = mandate(turn, actor, command.on_behalf_of, refusals.READ_ONLY_ACCEPTS), turn.keeper(Market)
    asked = digest((command.id, command.area, command.text))
    if earlier := actions.repeated(turn, acting.trader.member, command.client_order_id, asked):
        return Result(earlier, [])
    offer = _open_offer(turn, acting, command, refusals.ONLY_RECEIVER_ACCEPTS)
    listing = turn.reference(Listing)
    area = checks.product_area(listing, listing.contracts[offer.contract_id].product, command.area or offer.area_id)
    if area.market_area != offer.market_area_id:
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
    )
    order = _enter(turn, acting, own, asked, done=None)
    telling.tell_answer(turn, "accepted", offer, acting)
    trade = _cross(turn, offer, order)
    return Result(market.get(order.id), [trade])


def reject(turn: Turn, *, actor: Caller, command: OnOrder) -> Order:
    acting = mandate(turn, actor, command.on_behalf_of, refusals.READ_ONLY_REJECTS)
    offer = _open_offer(turn, acting, command, refusals.ONLY_RECEIVER_REJECTS)
    rejected = turn.keeper(Market).revise(turn, offer, acting.last_action("REJ"), state=ENDED)
    telling.tell_answer(turn, "rejected", offer, acting)
    matching.settle(turn)
    return rejected


def register(turn: Turn, *, actor: Caller, command: Registration) -> Registered:
    """Both orders are entered on their traders' behalf, and pass their rights and limits."""
    require(turn, actor, Right.OPERATE)
    parties = sorted(command.orders, key=lambda party: party.side)
    if [party.side for party in parties] != [BUY, SELL]:
        raise refusals.TWO_ORDERS_NEEDED(field="orders")
    buyer, seller = (mandate(turn, actor, party.user, refusals.READ_ONLY_ENTERS) for party in parties)
    asked = digest((command.type, command.contract, command.last_contract, command.price, command.quantity, parties))
    if earlier := actions.repeated(turn, buyer.trader.member, command.client_order_id, asked):
        trade = turn.keeper(Tape).bought_by(earlier.member_id, earlier.id)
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
        )
        try:
            orders.append(_enter(turn, acting, own, asked, done="entered"))
        except Refusal as refusal:
            if not refusal.field:  # Or the operator could not tell whose limit or right it is.
                refusal.message += f" That is the {party.side.lower()} order, of {party.user}."
            raise
    buy, sell = orders
    if buy.market_area_id != sell.market_area_id:
        raise refusals.OTHER_MARKET_AREA(
            field="orders", market_area=buy.market_area_id, cause=f"{sell.area_id} is not in it"
        )
    trade = _cross(turn, buy, sell)
    turn.audit("trade.registered", actor=actor.code, subject=trade.id, new={"type": trade.type})
    return Registered(trade, is_new=True)


def _open_offer(turn: Turn, acting: Mandate, command: OnOrder, not_receiver: Reason) -> Order:
    trader, offer = acting.trader, turn.keeper(Market).find(command.id or 0)
    group = offer and offer.counterparty_id
    if (
        not offer
        or not group
        or trader.member not in (offer.member_id, turn.reference(Directory).member_of_group.get(group))
    ):
        raise refusals.UNKNOWN_OFFER(order=command.id)
    if group not in trader.groups:
        raise not_receiver(group=group)
    product = queries.contract_of(turn.reference(Listing), offer.contract_id).product
    acting.check_reach(turn, group=group, product=product, area=getattr(command, "area", None) or offer.area_id)
    offer = turn.keeper(Withdrawals).apply_to(turn, offer)
    if offer.state not in (ACTIVE, HIBERNATED) or offer.has_expired(turn.now):
        raise refusals.OFFER_NOT_OPEN(order=offer.id, cause="has ended" if offer.quantity else "has been accepted")
    if command.revision not in (None, offer.revision):
        raise refusals.OFFER_CHANGED(field="revision", order=offer.id, current=offer.revision, sent=command.revision)
    return offer


def _enter(turn: Turn, acting: Mandate, asked: NewOrder, fingerprint: int, *, done: str | None) -> Order:
    order = drafts.new_order(turn, acting, asked, fingerprint=fingerprint)
    turn.keeper(Keys).remember(turn, order)
    actions.admit(turn, None, order, done)
    return turn.keeper(Market).get(order.id)


def _cross(turn: Turn, first: Order, second: Order) -> Trade:
    trade = matching.cross(turn, first=first, second=second)
    if trade.type != "PNC":
        announce(turn, notices.TRADED_OFF_BOOK, audiences.EVERYONE, **telling.slots_of(turn, trade))
    return trade
