from collections.abc import Collection
from typing import Any

from django.db.models import QuerySet

from auctions import refusals
from auctions.bids import Block, Book, Linear
from auctions.models import BlockOrder, LinearOrder, Portfolio, Session
from members.directory import Caller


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


def linear_orders(session: Session, portfolios: Collection[str] | QuerySet[Any] | None = None) -> list[Linear]:
    """Of these portfolios or of all, by id."""
    return [
        Linear(order_id, portfolio, level, {n: tuple(map(tuple, points)) for n, points in curves}, version, user)
        for order_id, portfolio, level, curves, version, user in _rows(LinearOrder, session, portfolios, "curves")
    ]


def block_orders(session: Session, portfolios: Collection[str] | QuerySet[Any] | None = None) -> list[Block]:
    rows = _rows(BlockOrder, session, portfolios, "parent", "price", "volumes")
    return [
        Block(order_id, portfolio, level, parent, price, tuple(volumes), version, user)
        for order_id, portfolio, level, parent, price, volumes, version, user in rows
    ]


def book(session: Session) -> Book:
    """Call it in the snapshot from which the session was read."""
    return Book(session.terms, linear_orders(session), block_orders(session))


def _rows(
    model: type[LinearOrder | BlockOrder], session: Session, portfolios: Any, *columns: str
) -> QuerySet[Any, Any]:
    rows = model.objects.filter(session=session, **({} if portfolios is None else {"portfolio__in": portfolios}))
    return rows.order_by("id").values_list("id", "portfolio", "level__name", *columns, "version", "user")
