"""The queries that read auctions, bidding levels, portfolios and quantity limits."""

from datetime import datetime
from itertools import islice

from django.db.models import Prefetch, QuerySet

from auctions import deliveries
from auctions.models import Auction, BiddingLevel, BlockOrder, LinearOrder, Portfolio, QuantityLimit, Session
from auctions.queries import portfolios_of
from auctions.refusals import UNKNOWN_AUCTION
from auctions.setup import refusals
from base.text import shortened
from base.wire import CODE
from members.directory import SYSTEM, Caller

UNFINISHED = (Session.State.PENDING, Session.State.OPEN, Session.State.CLOSED, Session.State.CLEARED)


def find_auction(name: str, *, field: str | None = None) -> Auction:
    if CODE.fullmatch(name) and (row := Auction.objects.filter(name=name).first()):
        return row
    raise UNKNOWN_AUCTION(field=field, auction=shortened(name))


def levels() -> QuerySet[BiddingLevel]:
    return BiddingLevel.objects.select_related("auction")


def find_level(level_id: int) -> BiddingLevel:
    if row := levels().filter(id=level_id).first():
        return row
    raise refusals.UNKNOWN_LEVEL(level=level_id)


def portfolios_seen_by(caller: Caller) -> QuerySet[Portfolio]:
    return portfolios_of(caller).prefetch_related("rights", Prefetch("levels", levels()))


def find_portfolio(name: str, seen_by: Caller = SYSTEM) -> Portfolio:
    if CODE.fullmatch(name) and (row := portfolios_seen_by(seen_by).filter(name=name).first()):
        return row
    raise refusals.UNKNOWN_PORTFOLIO(portfolio=shortened(name))


def limits_seen_by(caller: Caller) -> QuerySet[QuantityLimit]:
    rows = QuantityLimit.objects.select_related("level__auction")
    return rows if caller.visible.is_all else rows.filter(portfolio__in=portfolios_of(caller))


def find_limit(limit_id: int, seen_by: Caller = SYSTEM) -> QuantityLimit:
    if row := limits_seen_by(seen_by).filter(id=limit_id).first():
        return row
    raise refusals.UNKNOWN_LIMIT(limit=limit_id)


def session_with_orders(**filters: object) -> int | None:
    """Return the id of any session that has a linear or block order matching these filters."""
    for model in (LinearOrder, BlockOrder):
        for session in model.objects.filter(**filters).values_list("session", flat=True)[:1]:
            return int(session)
    return None


def most_periods(auction: Auction, now: datetime) -> int:
    """Return the most periods that a session has, by the auction's schedule or under way with earlier terms."""
    under_way = auction.sessions.filter(state__in=UNFINISHED).values_list("minutes", flat=True)
    return max([auction.schedule.most_periods(now.date()), *map(len, under_way)])


def next_sessions(auction: Auction, now: datetime, count: int) -> list[Session]:
    """Return the sessions that saving this auction would make, or refuse its schedule. Nothing is saved."""
    deliveries.check_schedule(auction, now)
    kept, stored = deliveries.opened(auction, now), Auction.objects.filter(pk=auction.pk, is_active=True).first()
    # A cancelled session is replaced only if the terms change.
    if stored and stored.session_terms == auction.session_terms:
        kept += stored.sessions.filter(state=Session.State.CANCELLED, auction_at__gt=now).exclude(
            auction_at__in=stored.sessions.filter(state=Session.State.PENDING).values("auction_at")
        )
    days = deliveries.free_days(auction, now, kept)
    return [deliveries.new_session(auction, day) for day in islice(days, count)]
