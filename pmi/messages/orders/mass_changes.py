"""This module serves `ModifyAllOrdrs`."""

from typing import Annotated

from msgspec import Meta

from base.errors import Refusal
from markets.listing import Listing
from markets.m7_names import Names
from markets.refusals import UNKNOWN_PRODUCT
from members.refusals import UNKNOWN_MEMBER
from pmi.messages.orders import refusals, terms
from pmi.messages.orders.changes import SWITCHES
from pmi.messages.orders.submission import OrderCommand
from pmi.messages.orders.terms import AccountId, AreaId
from pmi.requests import Answer, Request
from pmi.wire.reading import Asked, Int, Name
from trading.commands import NarrowedMassAction

ProductNames = Annotated[list[Name], Meta(max_length=1_000)]


class ModifyAllOrdrs(Asked, frozen=True, kw_only=True):
    ordr_mod_type: Name
    incl_pre_arranged: bool
    mbr_id: Annotated[str, Meta(max_length=5)] | None = None
    usr_id: Int | None = None
    acct_id: AccountId | None = None
    dlvry_area_id: AreaId | None = None
    prod_name: ProductNames = []


async def modify_all(request: Request, asked: ModifyAllOrdrs) -> Answer:
    pending = OrderCommand(request, asked.header)
    try:
        command = _translate(pending, asked)
    except Refusal as fault:
        return pending.submit("all", fault)
    return pending.submit("all", command)


def products_named(names: Names, sent: list[str]) -> frozenset[str]:
    for name in sent:
        if name not in names.products.ours:
            raise UNKNOWN_PRODUCT(field="prodName", product=name)
    return frozenset(names.products.ours[name] for name in sent)


def _translate(pending: OrderCommand, asked: ModifyAllOrdrs) -> NarrowedMassAction:
    names, area = pending.names, asked.dlvry_area_id
    if asked.ordr_mod_type not in SWITCHES:
        raise refusals.UNKNOWN_MODIFICATION(field="ordrModType", state=asked.ordr_mod_type)
    if sum(map(bool, (asked.mbr_id, asked.usr_id, asked.acct_id))) != 1:
        raise refusals.NOT_ONE_SCOPE(attributes="mbrId, usrId and acctId")
    member = asked.mbr_id and names.members.ours.get(asked.mbr_id)
    if asked.mbr_id and not member and not pending.member:
        raise UNKNOWN_MEMBER(field="mbrId", member=asked.mbr_id)
    return NarrowedMassAction(
        action=SWITCHES[asked.ordr_mod_type],
        member=member or asked.mbr_id or None,
        user=pending.user_named(asked.usr_id) if asked.usr_id else None,
        balancing_group=asked.acct_id or None,
        area=terms.area_named(names, pending.request.references[Listing], area) if area else None,
        products=products_named(names, asked.prod_name),
        spares_offers=not asked.incl_pre_arranged,
        on_behalf_of=pending.on_behalf_of,
    )
