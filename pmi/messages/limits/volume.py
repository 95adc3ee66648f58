"""This module reports volume limits: the caps on one order, and the commodity limit.

Each entry merges the limits that hold for a member, so its revision is that of the reference data as a whole.
"""

from collections.abc import Iterator
from functools import partial

from msgspec import field

from journal import audiences
from journal.memory import References
from journal.turn import Entry
from markets.listing import ListedProduct, Listing
from markets.m7_names import Names
from members.directory import Directory
from members.visibility import members_of
from pmi import groups
from pmi.broadcaster import Broadcaster
from pmi.messages.limits.members import member_asked_for, member_of
from pmi.messages.trades import bounds
from pmi.requests import Reading
from pmi.wire import amounts
from pmi.wire.reading import Asked, Name
from pmi.wire.writing import Element, element
from risk import queries
from risk.policy import RiskPolicy


class CommodityLmtReq(Asked, frozen=True, kw_only=True):
    mbr_id: Name


class OrdrLmtReq(Asked, frozen=True, kw_only=True):
    mbr_id: Name | None = None
    products: list[Name] = field(name="ProdName", default_factory=list)


def commodity_limits(reading: Reading, asked: CommodityLmtReq) -> Element:
    return _commodity_report(reading.references, member_asked_for(reading, asked.mbr_id))


def order_limits(reading: Reading, asked: OrdrLmtReq) -> Element:
    caller, is_active = reading.caller, reading.references[Directory].member_is_active
    if asked.mbr_id:
        members = [member_asked_for(reading, asked.mbr_id)]
    else:
        members = [caller.member] if caller.member else sorted(filter(caller.sees, filter(is_active.get, is_active)))
    products = bounds.products_asked_for(reading, asked.products, field="ProdName")
    return _order_report(reading.references, members, products)


class VolumeLimits:
    """This source sends both reports to a member whose volume limits have changed."""

    def __init__(self, broadcaster: Broadcaster) -> None:
        self._broadcaster = broadcaster

    async def take(self, entries: list[Entry]) -> None:
        broadcaster, members = self._broadcaster, set()
        for entry in entries if broadcaster.sessions.of_user else ():
            if entry.type == "volume_limit" and entry.audience != audiences.EVERYONE:
                members.add(member_of(entry))
            elif entry.type == "volume_limit":
                # A report for each member would hold all broadcasts up, so only those with a session get one.
                members |= {session.caller.member for session in broadcaster.sessions.of_user.values()} - {""}
        for member in sorted(members):
            if broadcaster.is_heard(group := groups.of_member(broadcaster.references[Names], member)):
                for report in await broadcaster.read(partial(self._reports, member)):
                    broadcaster.send(group, report)

    def _reports(self, member: str) -> list[Element]:
        with self._broadcaster.journal.reading() as references:
            offered = references[Listing].offered
            return [_order_report(references, [member], offered), _commodity_report(references, member)]


def _commodity_report(references: References, member: str) -> Element:
    """Our limit is in MWh over a product or a commodity. Each contract gets the quantity that would use it up."""
    listing, policy, code = references[Listing], references[RiskPolicy], references[Names].members.m7[member]
    limits = {product.id: policy.position_limits(member, product).values() for product in listing.offered}
    entries = (
        element(
            "CommodityLmt",
            mbrId=code,
            contractId=contract.id,
            commodityLmt=amounts.shifts_of(contract.product).quantity.write(min(own) * 60 // contract.minutes),
            revisionNo=references.version,
        )
        for contract in listing.contracts.values()
        if (own := limits.get(contract.product.id))
    )
    return element("CommodityLmtRprt", element("CommodityLmtList", *entries))


def _order_report(references: References, members: list[str], products: list[ListedProduct]) -> Element:
    rows = queries.volume_limits_seen_by(members_of(*members)).exclude(product=None)
    ids: dict[tuple[int, str | None], int] = {
        (product, member): id_ for product, member, id_ in rows.values_list("product", "member", "id")
    }
    limited = (
        (member, product, id_)
        for member in members
        for product in products
        if (id_ := ids.get((product.id, member)) or ids.get((product.id, None)))
    )
    lists: dict[str, list[Element]] = {member: [] for member in members}
    for member, product, id_ in bounds.bounded(limited, "limits", narrower="one member, or fewer products"):
        lists[member].extend(_order_limit(references, member, product, id_))
    codes = references[Names].members.m7
    listed = (element("Mbr", element("OrdrLmtList", *lists[member]), mbrId=codes[member]) for member in members)
    return element("OrdrLmtRprt", element("MbrList", *listed))


def _order_limit(references: References, member: str, product: ListedProduct, id_: int) -> Iterator[Element]:
    """Give the tighter of the member's own caps and those for each member, if either caps an order."""
    caps, shifts = references[RiskPolicy].caps_of(member, product.id), amounts.shifts_of(product)
    quantities = [each.max_quantity for each in caps if each.max_quantity is not None]
    cash = [each.max_amount for each in caps if each.max_amount is not None]
    if quantities or cash:
        yield element(
            "OrdrLmt",
            lmtId=id_,
            revisionNo=references.version,
            prodName=references[Names].products.m7[product.name],
            maxQty=shifts.volume.write(min([product.max_quantity, *quantities])),
            maxAmount=max(shifts.price.write(min(cash)), 1) if cash else 0,  # To M7's clients, 0 means no cap.
        )
