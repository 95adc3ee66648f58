"""Who hears of what is done to an order, and what the audit trail keeps of an act on behalf."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from base.units import price_text, quantity_text
from journal import audiences
from journal.turn import Turn
from markets.listing import Listing
from members.directory import Directory
from messages.actions import announce
from messages.notices import Kind
from trading import notices, queries
from trading.mandates import Mandate
from trading.order import ACTIVE, Order
from trading.trade import Trade

MAX_IDS_AUDITED = 100


class Told(NamedTuple):
    """The notices of one act on an offer. On behalf there is one for the trader's group and one for the operators."""

    own: Kind
    on_behalf: tuple[Kind, Kind]
    other_party: Kind


_ON_BEHALF = {
    "entered": (notices.ENTERED_FOR, notices.ENTERED_BY),
    "activated": (notices.ENTERED_FOR, notices.ENTERED_BY),
    "modified": (notices.MODIFIED_FOR, notices.MODIFIED_BY),
    "hibernated": (notices.HIBERNATED_FOR, notices.HIBERNATED_BY),
    "deleted": (notices.DELETED_FOR, notices.DELETED_BY),
}
_OFFERED = Told(notices.OFFERED, (notices.OFFERED_FOR, notices.OFFERED_BY), notices.OFFER_RECEIVED)
_WITHDRAWN = Told(
    notices.OFFER_WITHDRAWN, (notices.OFFER_WITHDRAWN_FOR, notices.OFFER_WITHDRAWN_BY), notices.OFFER_REVOKED
)
_OF_OFFERS = {
    "entered": _OFFERED,
    "activated": _OFFERED,
    "modified": Told(
        notices.OFFER_MODIFIED, (notices.OFFER_MODIFIED_FOR, notices.OFFER_MODIFIED_BY), notices.OFFER_MODIFIED
    ),
    "hibernated": _WITHDRAWN,
    "deleted": _WITHDRAWN,
    "accepted": Told(
        notices.OFFER_ACCEPTED, (notices.OFFER_ACCEPTED_FOR, notices.OFFER_ACCEPTED_BY), notices.OWN_OFFER_ACCEPTED
    ),
    "rejected": Told(
        notices.OFFER_REJECTED, (notices.OFFER_REJECTED_FOR, notices.OFFER_REJECTED_BY), notices.OWN_OFFER_REJECTED
    ),
}


def slots_of(turn: Turn, deal: Order | Trade) -> dict[str, object]:
    """`size` has no price and no name, for the public; `terms` is for the parties."""
    listing = turn.reference(Listing)
    contract = queries.contract_of(listing, deal.contract_id)
    product, name = contract.product, contract.name
    if deal.last_contract_id:
        name += f" to {queries.contract_of(listing, deal.last_contract_id).name}"
    size = f"{quantity_text(deal.quantity)} MW of {product.name} {name}"
    terms = f"{size} at {price_text(deal.price)} {product.currency}"
    own = {"trade": deal.id} if isinstance(deal, Trade) else {"order": deal.id}
    return {
        "product": product.name,
        "size": size,
        "terms": terms if isinstance(deal, Trade) else f"{deal.side.lower()} {terms}",
        **own,
    }


def tell_owner(turn: Turn, order: Order, *kinds: Kind, **more: str) -> None:
    slots = slots_of(turn, order) | more
    for kind in kinds:
        announce(turn, kind, audiences.member(order.member_id), member=order.member_id, group=order.group_id, **slots)


def tell_done(turn: Turn, done: str, orders: list[Order]) -> None:
    """Of the revisions that one command has asked for. Those of a trader's own orders for a book need no notice."""
    for offers in _offers_among(turn, orders):
        _tell_offer(turn, done, offers, user=offers[0].user_id, actor=offers[0].actor, is_receivers=False)
    on_behalf = defaultdict(list)
    for order in orders:
        if order.actor and not order.counterparty_id:
            product = turn.reference(Listing).contracts[order.contract_id].product.id
            on_behalf[order.user_id, order.group_id, product].append(order)
    for first, *others in on_behalf.values():
        assert first.actor
        slots = slots_of(turn, first) | {"member": first.member_id, "group": first.group_id, "user": first.user_id}
        slots["orders"] = f"order {first.id}" + (f" and {len(others):,} more" if others else "")
        if others:
            slots["terms"] = f"the first is to {slots['terms']}"
        for kind, audience in zip(
            _ON_BEHALF[done], (audiences.member(first.member_id), audiences.OPERATORS), strict=True
        ):
            announce(turn, kind, audience, actor=first.actor, **slots)
        _audit(turn, done, [first, *others], user=first.user_id, actor=first.actor)


def tell_withdrawn(turn: Turn, orders: list[Order]) -> None:
    """Of the open offers among orders that the exchange or an operator is taking out."""
    for offers in _offers_among(turn, [order for order in orders if order.counterparty_id and order.state == ACTIVE]):
        _tell_offer(turn, "deleted", offers, user=offers[0].user_id, actor=None, is_receivers=False)


def tell_answer(turn: Turn, done: str, offer: Order, mandate: Mandate) -> None:
    _tell_offer(turn, done, [offer], user=mandate.trader.code, actor=mandate.actor, is_receivers=True)


def _offers_among(turn: Turn, orders: list[Order]) -> Iterable[list[Order]]:
    """In lots that one notice can tell of."""
    lots = defaultdict(list)
    for order in orders:
        if order.counterparty_id:
            product = queries.contract_of(turn.reference(Listing), order.contract_id).product.id
            lots[order.user_id, order.group_id, order.counterparty_id, product].append(order)
    return lots.values()


def _tell_offer(
    turn: Turn, done: str, offers: list[Order], *, user: str, actor: str | None, is_receivers: bool
) -> None:
    """The other party learns of groups, never of users."""
    offer = offers[0]
    assert offer.counterparty_id
    told, member_of = _OF_OFFERS[done], turn.reference(Directory).member_of_group
    slots = slots_of(turn, offer) | {"sender": offer.group_id, "counterparty": offer.counterparty_id}
    if len(offers) > 1:
        slots["order"] = f"{offer.id} (and {len(offers) - 1:,} more)"
    own, other = (offer.counterparty_id, offer.group_id) if is_receivers else (offer.group_id, offer.counterparty_id)
    acting = slots | {"member": member_of[own], "group": own, "user": user, "actor": actor}
    announce(turn, told.on_behalf[0] if actor else told.own, audiences.member(member_of[own]), **acting)
    if actor:
        announce(turn, told.on_behalf[1], audiences.OPERATORS, **acting)
        _audit(turn, done, offers, user=user, actor=actor)
    if member := member_of.get(other):
        announce(turn, told.other_party, audiences.member(member), member=member, group=other, **slots)


def _audit(turn: Turn, done: str, orders: list[Order], *, user: str, actor: str) -> None:
    ids = [order.id for order in orders[:MAX_IDS_AUDITED]]
    turn.audit(f"user.orders_{done}_on_behalf", actor=actor, subject=user, new={"count": len(orders), "orders": ids})
