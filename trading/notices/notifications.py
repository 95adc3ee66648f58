"""This module notifies those concerned of what is done to an order, and audits each act on a trader's behalf."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from base.units import price_text, quantity_text
from journal import audiences
from journal.turn import Turn
from markets.listing import Listing
from members.directory import Directory
from messages.actions import announce
from messages.notices import NoticeKind
from trading import queries
from trading.acting_for import ActingFor
from trading.book.order import ACTIVE, INDICATIVE, Order
from trading.book.trade import Trade
from trading.notices import kinds

MAX_IDS_AUDITED = 100


class OfferNotices(NamedTuple):
    """One act on an offer brings these notices. `on_behalf` has one for the trader's group and one for operators."""

    own: NoticeKind
    on_behalf: tuple[NoticeKind, NoticeKind]
    other_party: NoticeKind


_ON_BEHALF = {
    "entered": (kinds.ENTERED_FOR, kinds.ENTERED_BY),
    "activated": (kinds.ENTERED_FOR, kinds.ENTERED_BY),
    "modified": (kinds.MODIFIED_FOR, kinds.MODIFIED_BY),
    "hibernated": (kinds.HIBERNATED_FOR, kinds.HIBERNATED_BY),
    "deleted": (kinds.DELETED_FOR, kinds.DELETED_BY),
}
_OF_INDICATIVE = _ON_BEHALF | dict.fromkeys(("entered", "activated"), (kinds.INDICATED_FOR, kinds.INDICATED_BY))
_OFFERED = OfferNotices(kinds.OFFERED, (kinds.OFFERED_FOR, kinds.OFFERED_BY), kinds.OFFER_RECEIVED)
_WITHDRAWN = OfferNotices(
    kinds.OFFER_WITHDRAWN, (kinds.OFFER_WITHDRAWN_FOR, kinds.OFFER_WITHDRAWN_BY), kinds.OFFER_REVOKED
)
_OF_OFFERS = {
    "entered": _OFFERED,
    "activated": _OFFERED,
    "modified": OfferNotices(
        kinds.OFFER_MODIFIED, (kinds.OFFER_MODIFIED_FOR, kinds.OFFER_MODIFIED_BY), kinds.OFFER_MODIFIED
    ),
    "hibernated": _WITHDRAWN,
    "deleted": _WITHDRAWN,
    "accepted": OfferNotices(
        kinds.OFFER_ACCEPTED, (kinds.OFFER_ACCEPTED_FOR, kinds.OFFER_ACCEPTED_BY), kinds.OWN_OFFER_ACCEPTED
    ),
    "rejected": OfferNotices(
        kinds.OFFER_REJECTED, (kinds.OFFER_REJECTED_FOR, kinds.OFFER_REJECTED_BY), kinds.OWN_OFFER_REJECTED
    ),
}


def slots_of(turn: Turn, subject: Order | Trade) -> dict[str, object]:
    """Give the values for a notice's text. `size` is for the public and has no price; `terms` is for the parties."""
    listing = turn.reference(Listing)
    contract = queries.contract_of(listing, subject.contract_id)
    product, name = contract.product, contract.name
    if subject.last_contract_id:
        name += f" to {queries.contract_of(listing, subject.last_contract_id).name}"
    quantity, price = quantity_text(subject.quantity), price_text(subject.price)
    size = f"{quantity} MW of {product.name} {name}"
    terms = f"{size} at {price} {product.currency}"
    own: dict[str, object] = {"contract": name, "quantity": quantity, "price": price, "currency": product.currency}
    if isinstance(subject, Trade):
        own["trade"] = subject.id
    else:
        own |= {"order": subject.id, "side": subject.side.capitalize()}
    return {
        "product": product.name,
        "size": size,
        "terms": terms if isinstance(subject, Trade) else f"{subject.side.lower()} {terms}",
        **own,
    }


def tell_owner(turn: Turn, order: Order, *kinds: NoticeKind, **more: str) -> None:
    slots = slots_of(turn, order) | more
    for kind in kinds:
        announce(turn, kind, audiences.member(order.member_id), member=order.member_id, group=order.group_id, **slots)


def tell_done(turn: Turn, done: str, orders: list[Order]) -> None:
    """Notify of the revisions that one command made. A trader's own orders for a book need no stored notice."""
    for offers in _offers_among(turn, orders):
        _tell_offer(turn, done, offers, user=offers[0].user_id, actor=offers[0].actor, by_receiver=False)
    on_behalf = defaultdict(list)
    for order in orders:
        if order.actor and not order.counterparty_id:
            product = turn.reference(Listing).contracts[order.contract_id].product.id
            on_behalf[order.user_id, order.group_id, product, order.type == INDICATIVE].append(order)
    for first, *others in on_behalf.values():
        assert first.actor
        slots = _slots_of_several(turn, first, more=len(others))
        told = _OF_INDICATIVE if first.type == INDICATIVE else _ON_BEHALF
        for kind, audience in zip(told[done], (audiences.member(first.member_id), audiences.OPERATORS), strict=True):
            announce(turn, kind, audience, actor=first.actor, **slots)
        _audit(turn, done, [first, *others], user=first.user_id, actor=first.actor)


def tell_deleted_with_account(turn: Turn, orders: list[Order]) -> None:
    """Notify each balancing group of the orders that it loses, once for each clearing account and product."""
    contracts, lost = turn.reference(Listing).contracts, defaultdict(list)
    for order in orders:
        lost[order.group_id, order.clearing_account_id, contracts[order.contract_id].product.id].append(order)
    for first, *others in lost.values():
        slots = _slots_of_several(turn, first, more=len(others)) | {"account": first.clearing_account_id}
        announce(turn, kinds.DELETED_WITH_ACCOUNT, audiences.member(first.member_id), **slots)


def _slots_of_several(turn: Turn, first: Order, *, more: int) -> dict[str, object]:
    """Give the values for one notice about an order and so many more of its group and product."""
    slots = slots_of(turn, first) | {"member": first.member_id, "group": first.group_id, "user": first.user_id}
    slots["orders"] = f"order {first.id}" + (f" and {more:,} more" if more else "")
    if more:
        slots["terms"] = f"the first is to {slots['terms']}"
    return slots


def tell_withdrawn(turn: Turn, orders: list[Order]) -> None:
    """Notify both parties of each open offer among the orders that the exchange or an operator is taking out."""
    for offers in _offers_among(turn, [order for order in orders if order.counterparty_id and order.state == ACTIVE]):
        _tell_offer(turn, "deleted", offers, user=offers[0].user_id, actor=None, by_receiver=False)


def tell_answer(turn: Turn, done: str, offer: Order, acting_for: ActingFor) -> None:
    """Notify both parties that an offer was accepted or rejected."""
    _tell_offer(turn, done, [offer], user=acting_for.trader.code, actor=acting_for.actor, by_receiver=True)


def _offers_among(turn: Turn, orders: list[Order]) -> Iterable[list[Order]]:
    """Group the offers among these orders, so that one notice can cover each group."""
    groups = defaultdict(list)
    for order in orders:
        if order.counterparty_id:
            product = queries.contract_of(turn.reference(Listing), order.contract_id).product.id
            groups[order.user_id, order.group_id, order.counterparty_id, product].append(order)
    return groups.values()


def _tell_offer(turn: Turn, done: str, offers: list[Order], *, user: str, actor: str | None, by_receiver: bool) -> None:
    """Notify both parties of an act on their offers. The other party learns of balancing groups, never of users."""
    offer = offers[0]
    assert offer.counterparty_id
    notices, member_of = _OF_OFFERS[done], turn.reference(Directory).member_of_group
    slots = slots_of(turn, offer) | {"sender": offer.group_id, "counterparty": offer.counterparty_id}
    if len(offers) > 1:
        slots["order"] = f"{offer.id} (and {len(offers) - 1:,} more)"
    own, other = (offer.counterparty_id, offer.group_id) if by_receiver else (offer.group_id, offer.counterparty_id)
    acting = slots | {"member": member_of[own], "group": own, "user": user, "actor": actor}
    announce(turn, notices.on_behalf[0] if actor else notices.own, audiences.member(member_of[own]), **acting)
    if actor:
        announce(turn, notices.on_behalf[1], audiences.OPERATORS, **acting)
        _audit(turn, done, offers, user=user, actor=actor)
    if member := member_of.get(other):
        announce(turn, notices.other_party, audiences.member(member), member=member, group=other, **slots)


def _audit(turn: Turn, done: str, orders: list[Order], *, user: str, actor: str) -> None:
    ids = [order.id for order in orders[:MAX_IDS_AUDITED]]
    turn.audit(f"user.orders_{done}_on_behalf", actor=actor, subject=user, new={"count": len(orders), "orders": ids})
