from collections.abc import Collection
from typing import Any, TypeAlias

from django.db.models import QuerySet

from auctions import refusals
from auctions.bids import Block, Book, Linear
from auctions.exposure import Slot, exposures
from auctions.models import BiddingLevel, BlockOrder, LinearOrder, Portfolio, QuantityLimit, Session, Submission
from auctions.packing import unpack_block, unpack_curves
from auctions.shapes import LimitUse, show_use
from base.units import Quantity
from base.wire import MAX_ID
from members.directory import Caller

Portfolios: TypeAlias = Collection[str] | QuerySet[Portfolio]


def sessions() -> QuerySet[Session]:
    return Session.objects.select_related("auction")


def find_session(session_id: int) -> Session:
    if session := sessions().filter(id=session_id).first():
        return session
    raise refusals.UNKNOWN_SESSION(session=session_id)


def portfolios_of(caller: Caller, *, to_write: bool = False) -> QuerySet[Portfolio]:
    """Those that a trader has a right to. Whoever has no member reads all, so check the caller's role first."""
    if not caller.member:
        return Portfolio.objects.none() if to_write else Portfolio.objects.all()
    rights = {"rights__may_write": True} if to_write else {}
    return Portfolio.objects.filter(member=caller.member, rights__user=caller.code, **rights)


def places_of(caller: Caller, session: Session) -> dict[str, dict[str, BiddingLevel]]:
    """Where a trader may bid: its active portfolios, each with its levels in this auction."""
    places: dict[str, dict[str, BiddingLevel]] = {}
    own = portfolios_of(caller, to_write=True).filter(is_active=True)
    links = Portfolio.levels.through.objects.filter(portfolio__in=own, biddinglevel__auction=session.auction_id)
    for link in links.select_related("biddinglevel").order_by("portfolio", "biddinglevel"):
        places.setdefault(link.portfolio_id, {})[link.biddinglevel.name] = link.biddinglevel
    return places


def quantity_limits(session: Session, portfolios: Portfolios) -> dict[Slot, tuple[int, Quantity]]:
    """The id and the value of each that these portfolios have in a period of the session."""
    rows = QuantityLimit.objects.filter(
        level__auction=session.auction_id, portfolio__in=portfolios, period__lte=len(session.minutes)
    ).order_by("portfolio", "level", "period")
    columns = rows.values_list("portfolio", "level__name", "period", "id", "value")
    return {(portfolio, level, period): (limit_id, value) for portfolio, level, period, limit_id, value in columns}


def limit_uses(session: Session, portfolios: Portfolios) -> list[LimitUse]:
    """Call it in a snapshot."""
    limits = quantity_limits(session, portfolios)
    limited = {portfolio for portfolio, _, _ in limits}
    used = exposures([*linear_orders(session, limited), *block_orders(session, limited)])
    return [show_use(slot, *limit, used[slot]) for slot, limit in limits.items()]


def submissions_seen_by(caller: Caller) -> QuerySet[Submission]:
    """A trader sees a file only if it may read every portfolio in it. Nobody has a right to a deleted one."""
    rows = Submission.objects.defer("content", "changes")
    if not caller.member:
        return rows
    closed = Portfolio.objects.filter(member=caller.member).exclude(name__in=portfolios_of(caller))
    return rows.filter(member=caller.member, has_deleted_portfolio=False).exclude(portfolios__in=closed)


def find_submission(caller: Caller, session_id: int, submission_id: int) -> Submission:
    if row := submissions_seen_by(caller).filter(session=min(session_id, MAX_ID), id=submission_id).first():
        return row
    raise refusals.UNKNOWN_SUBMISSION(file=submission_id)


def linear_orders(
    session: Session, portfolios: Portfolios | None = None, *, ids: Collection[int] | None = None
) -> list[Linear]:
    """Of these portfolios or of all, by id."""
    return [
        Linear(order_id, portfolio, level, unpack_curves(content), version, user)
        for order_id, portfolio, level, content, version, user in _rows(LinearOrder, session, portfolios, ids)
    ]


def block_orders(
    session: Session, portfolios: Portfolios | None = None, *, ids: Collection[int] | None = None
) -> list[Block]:
    rows = _rows(BlockOrder, session, portfolios, ids, "parent")
    return [
        Block(order_id, portfolio, level, parent, *unpack_block(content), version, user)
        for order_id, portfolio, level, parent, content, version, user in rows
    ]


def book(session: Session) -> Book:
    """Give the bids that take part in the clearing. Call it in the snapshot from which the session was read."""
    admitted = Portfolio.objects.exclude(member__in=session.left_out)
    return Book(session.terms, linear_orders(session, admitted), block_orders(session, admitted))


def has_bids(session: Session, member: str) -> bool:
    own = Portfolio.objects.filter(member=member)
    return any(model.objects.filter(session=session, portfolio__in=own).exists() for model in (LinearOrder, BlockOrder))


def _rows(
    model: type[LinearOrder | BlockOrder], session: Session, portfolios: Any, ids: Any, *columns: str
) -> QuerySet[Any, Any]:
    filters = {"portfolio__in": portfolios, "id__in": ids}
    rows = model.objects.filter(session=session, **{name: of for name, of in filters.items() if of is not None})
    return rows.order_by("id").values_list("id", "portfolio", "level__name", *columns, "content", "version", "user")
