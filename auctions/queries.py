from collections.abc import Collection
from typing import Any, TypeAlias

from django.db.models import QuerySet

from auctions import refusals
from auctions.bids import Block, Book, Linear
from auctions.exposure import Exposures, Slot
from auctions.models import BiddingLevel, BlockOrder, LinearOrder, Portfolio, QuantityLimit, Session, Submission
from auctions.packing import unpack_block, unpack_curves
from auctions.schemas import LimitUse, show_use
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
    """Give the visible members' portfolios. A trader also needs a right to each, and nobody else may write."""
    rows = Portfolio.objects.filter(caller.visible.condition())
    if not caller.member:
        return rows.none() if to_write else rows
    rights = {"rights__may_write": True} if to_write else {}
    return rows.filter(rights__user=caller.code, **rights)


def places_of(caller: Caller, session: Session) -> dict[str, dict[str, BiddingLevel]]:
    """Give the places where a trader may bid: its active portfolios, each with its levels in this auction."""
    places: dict[str, dict[str, BiddingLevel]] = {}
    own = portfolios_of(caller, to_write=True).filter(is_active=True)
    links = Portfolio.levels.through.objects.filter(portfolio__in=own, biddinglevel__auction=session.auction_id)
    for link in links.select_related("biddinglevel").order_by("portfolio", "biddinglevel"):
        places.setdefault(link.portfolio_id, {})[link.biddinglevel.name] = link.biddinglevel
    return places


def quantity_limits(session: Session, portfolios: Portfolios) -> dict[Slot, tuple[int, Quantity]]:
    """Give the id and the value of each limit that these portfolios have in a period of the session."""
    rows = QuantityLimit.objects.filter(
        level__auction=session.auction_id, portfolio__in=portfolios, period__lte=len(session.minutes)
    ).order_by("portfolio", "level", "period")
    columns = rows.values_list("portfolio", "level__name", "period", "id", "value")
    return {(portfolio, level, period): (limit_id, value) for portfolio, level, period, limit_id, value in columns}


def limit_uses(session: Session, portfolios: Portfolios) -> list[LimitUse]:
    """Call it in a snapshot."""
    limits = quantity_limits(session, portfolios)
    limited = {portfolio for portfolio, _, _ in limits}
    used = Exposures([*linear_orders(session, limited), *block_orders(session, limited)])
    return [show_use(slot, *limit, used[slot]) for slot, limit in limits.items()]


def submissions_seen_by(caller: Caller) -> QuerySet[Submission]:
    """A trader sees a file only if it may read every portfolio in it. Nobody has a right to a deleted one."""
    rows = Submission.objects.defer("content", "changes").filter(caller.visible.condition())
    if not caller.member:
        return rows
    closed = Portfolio.objects.filter(caller.visible.condition()).exclude(name__in=portfolios_of(caller))
    return rows.filter(has_deleted_portfolio=False).exclude(portfolios__in=closed)


def find_submission(caller: Caller, session_id: int, submission_id: int) -> Submission:
    if row := submissions_seen_by(caller).filter(session=min(session_id, MAX_ID), id=submission_id).first():
        return row
    raise refusals.UNKNOWN_SUBMISSION(file=submission_id)


def linear_orders(
    session: Session, portfolios: Portfolios | None = None, *, ids: Collection[int] | None = None
) -> list[Linear]:
    """Give the linear orders of these portfolios or of all, by id."""
    return [
        Linear(order_id, portfolio, level, unpack_curves(content), version, user)
        for order_id, portfolio, level, content, version, user in _rows(LinearOrder, session, portfolios, ids)
    ]


def block_orders(
    session: Session, portfolios: Portfolios | None = None, *, ids: Collection[int] | None = None
) -> list[Block]:
    rows = _rows(BlockOrder, session, portfolios, ids, "parent", "exclusive", "loop")
    return [
        Block(order_id, portfolio, level, parent, *unpack_block(content), version, user, exclusive, loop)
        for order_id, portfolio, level, parent, exclusive, loop, content, version, user in rows
    ]


def book(session: Session) -> Book:
    """Give the bids that take part in the clearing. Call it in the snapshot from which the session was read."""
    portfolios, left_out = admitted(session), set(left_out_orders(session))
    return Book(
        session.terms,
        [order for order in linear_orders(session, portfolios) if order.id not in left_out],
        [block for block in block_orders(session, portfolios) if block.id not in left_out],
    )


def admitted(session: Session) -> QuerySet[Portfolio]:
    """Give the portfolios whose members were not suspended at gate closure."""
    return Portfolio.objects.exclude(member__in=session.left_out)


def left_out_orders(session: Session, portfolios: Portfolios | None = None) -> list[int]:
    """Give the ids of the bids, of these portfolios or of all, that a suspended group or a lack of cash left out."""
    filters = {} if portfolios is None else {"portfolio__in": portfolios}
    return sorted(
        bid
        for model in ((LinearOrder, BlockOrder) if session.suspended_groups or session.short_of_cash else ())
        for bid in model.objects.filter(session=session, is_left_out=True, **filters).values_list("id", flat=True)
    )


def has_bids(session: Session, member: str) -> bool:
    own = Portfolio.objects.filter(member=member)
    return any(model.objects.filter(session=session, portfolio__in=own).exists() for model in (LinearOrder, BlockOrder))


def _rows(
    model: type[LinearOrder | BlockOrder], session: Session, portfolios: Any, ids: Any, *columns: str
) -> QuerySet[Any, Any]:
    filters = {"portfolio__in": portfolios, "id__in": ids}
    rows = model.objects.filter(session=session, **{name: of for name, of in filters.items() if of is not None})
    return rows.order_by("id").values_list("id", "portfolio", "level__name", *columns, "content", "version", "user")
