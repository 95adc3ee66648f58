"""A delivery period is sold once within an auction: which sessions a schedule gives, and whether they overlap."""

from collections.abc import Iterable, Iterator
from datetime import date, datetime, timedelta
from itertools import pairwise

from auctions import refusals
from auctions.models import Auction, Session
from auctions.models.setup import Priced

State = Session.State

WEEK = timedelta(days=7)


def new_session(auction: Auction, day: date) -> Session:
    """The one that closes on this day, pending and not yet saved."""
    schedule = auction.schedule
    boundaries = schedule.boundaries(day)
    return Session(
        auction=auction,
        state=State.PENDING,
        auction_at=schedule.closes_at(day),
        opens_at=schedule.opens_at(day),
        closes_at=schedule.closes_at(day),
        delivery_start=boundaries[0],
        delivery_end=boundaries[-1],
        minutes=[(end - start) // timedelta(minutes=1) for start, end in pairwise(boundaries)],
        **{field.name: getattr(auction, field.name) for field in Priced._meta.fields},
    )


def standing(auction: Auction, now: datetime) -> list[Session]:
    """Give the sessions that are not cancelled, as far as a new one could meet their day or their delivery."""
    if auction.pk is None:
        return []
    recent = auction.sessions.filter(delivery_end__gt=now - WEEK).exclude(state=State.CANCELLED)
    return list(recent.order_by("delivery_start", "id"))


def free_days(auction: Auction, now: datetime, made: Iterable[Session], *, first: date = date.min) -> Iterator[date]:
    """Give, without end, the days on which the schedule has a close still to come and none of `made` closes."""
    schedule = auction.schedule
    taken = {schedule.day_of(session.auction_at) for session in made}
    day = schedule.first_day_from(max(first, schedule.day_of(now)))
    while True:
        if schedule.closes_at(day) > now and day not in taken:
            yield day
        day = schedule.first_day_from(day + timedelta(days=1))


def overlapping(session: Session, others: Iterable[Session]) -> Session | None:
    start, end = session.delivery_start, session.delivery_end
    return next((other for other in others if other.delivery_start < end and start < other.delivery_end), None)


def check_unsold(session: Session, others: Iterable[Session]) -> None:
    if other := overlapping(session, others):
        start = max(session.delivery_start, other.delivery_start).astimezone(session.zone)
        named = f"session {other.id}, {other.title}," if other.id else f"its session {other.title}"
        raise refusals.DELIVERY_OVERLAPS(session=session.title, start=f"{start:%Y-%m-%d %H:%M %Z}", other=named)


def opened(auction: Auction, now: datetime) -> list[Session]:
    """Give the standing sessions that outlast a change of the schedule. The pending ones are made anew."""
    return [session for session in standing(auction, now) if session.state != State.PENDING]


def check_schedule(auction: Auction, now: datetime) -> None:
    """Refuse a schedule whose sessions would overlap one that has opened, or each other."""
    kept, planned = opened(auction, now), list[Session]()
    # A schedule repeats each week. Further weeks are for a clock change in the first, which could hide an overlap.
    horizon = max([now, *(session.delivery_end for session in kept)]) + 3 * WEEK
    for day in free_days(auction, now, kept):
        session = new_session(auction, day)
        if session.closes_at > horizon:
            return
        check_unsold(session, [*kept, *planned[-1:]])
        planned.append(session)


def published_beside(session: Session) -> list[Session]:
    """Give the auction's published sessions that could overlap this one. Release 0.1.0 let such pairs be made."""
    return list(session.auction.sessions.filter(state=State.PUBLISHED, delivery_end__gt=session.delivery_start))
