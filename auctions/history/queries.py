"""These queries read the versions of orders. Whoever may read a portfolio's orders may read their history."""

from django.db.models import QuerySet

from auctions import refusals
from auctions.bids import Block, Linear
from auctions.kinds import BLOCK, BidKind
from auctions.models import BidVersion, Session
from auctions.packing import unpack_block, unpack_curves
from auctions.queries import portfolios_of
from members.directory import Caller


def versions_seen_by(caller: Caller, session: Session, kind: BidKind) -> QuerySet[BidVersion]:
    """The rights to a portfolio end with it, so no trader reads the versions of a deleted one."""
    rows = BidVersion.objects.filter(caller.visible.condition(), session=session, kind=kind.name).defer("content")
    return rows.filter(portfolio_key__in=portfolios_of(caller).values("key")) if caller.member else rows


def versions_of(caller: Caller, session: Session, kind: BidKind, order_id: int) -> QuerySet[BidVersion]:
    """A published order is kept for good, so an old one may have no versions left."""
    rows = versions_seen_by(caller, session, kind).filter(order_id=order_id)
    stored = kind.model.objects.filter(session=session, id=order_id, portfolio__in=portfolios_of(caller))
    if not (rows.exists() or stored.exists()):
        raise refusals.UNKNOWN_ORDER(kind=kind.name, order=order_id, do="see")
    return rows


def order_in(row: BidVersion) -> Linear | Block | None:
    """Give the order as this version had it, or None if the row has no content."""
    if not row.content:
        return None
    place = row.order_id, row.portfolio, row.level
    if row.kind == BLOCK.name:
        return Block(*place, row.parent, *unpack_block(row.content), row.version, row.actor, row.exclusive, row.loop)
    return Linear(*place, unpack_curves(row.content), row.version, row.actor)
