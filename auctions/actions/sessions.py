"""Sessions are made from the schedule, and open and close by themselves. An operator can close, reopen and cancel."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import partial
from itertools import pairwise
from typing import Self

from auctions import notices, refusals
from auctions.models import Auction, Session
from auctions.models.setup import Priced
from auctions.queries import find_session, sessions
from base.clock import EPOCH
from base.errors import INVALID_FIELD
from journal import audiences
from journal.memory import Due, References
from journal.turn import Turn
from members.directory import Caller, require
from members.roles import Right
from messages.actions import announce

State = Session.State

MAKE_AHEAD = timedelta(days=1)
"""How long before it opens a session is made."""


@dataclass(frozen=True)
class Agenda:
    """What time alone will do to the auctions."""

    items: list[Due]

    @classmethod
    def load(cls) -> Self:
        items = []
        for auction in Auction.objects.filter(is_active=True):
            at = auction.schedule.opens_at(auction.schedule.first_day_from(auction.next_day)) - MAKE_AHEAD
            items.append(Due(at, f"make the sessions of {auction.name}", partial(extend, auction_id=auction.id)))
        for row in sessions().filter(state__in=[State.PENDING, State.OPEN]):
            if row.state == State.PENDING:
                items.append(Due(row.opens_at, f"open {row.title}", partial(_open_due, session_id=row.id)))
            items.append(Due(row.closes_at, f"close {row.title}", partial(_close_due, session_id=row.id)))
        return cls(sorted(items, key=lambda item: item.at))


def due_sessions(references: References, now: datetime) -> Iterator[Due]:
    for item in references[Agenda].items:
        if item.at > now:
            return
        yield item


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
        minutes=[(end - start) // timedelta(minutes=1) for start, end in pairwise(boundaries)],
        **{field.name: getattr(auction, field.name) for field in Priced._meta.fields},
    )


def extend(turn: Turn, *, auction_id: int) -> None:
    """Make an auction's sessions up to a day before they open. A day has at most one, and none is made in the past."""
    auction = Auction.objects.get(id=auction_id)
    schedule = auction.schedule
    made = auction.sessions.filter(auction_at__gte=turn.now - timedelta(days=1)).values_list("auction_at", flat=True)
    taken = set(map(schedule.day_of, made))
    day = schedule.first_day_from(max(auction.next_day, schedule.day_of(turn.now)))
    while schedule.opens_at(day) - MAKE_AHEAD <= turn.now:
        if schedule.closes_at(day) > turn.now and day not in taken:
            session = new_session(auction, day)
            move(turn, session, State.PENDING)
            if session.opens_at <= turn.now:
                _open(turn, session)
        day = schedule.first_day_from(day + timedelta(days=1))
    Auction.objects.filter(id=auction_id).update(next_day=day)
    turn.reference_changed(Agenda)


def reschedule(turn: Turn, auction: Auction) -> None:
    """Make the sessions that have not opened anew, after their auction was saved. The others keep their terms."""
    auction.sessions.filter(state=State.PENDING).delete()
    Auction.objects.filter(id=auction.id).update(next_day=EPOCH.date())
    turn.reference_changed(Agenda)
    if auction.is_active:
        extend(turn, auction_id=auction.id)


def close(turn: Turn, *, actor: Caller, session_id: int) -> Session:
    """Before its time."""
    session = operated(turn, actor, session_id, "closed", State.OPEN)
    session.closes_at = turn.now
    _close(turn, session)
    return session


def reopen(turn: Turn, *, actor: Caller, session_id: int, closes_at: datetime) -> Session:
    """Its orders are as they were, and any result no longer counts."""
    session = operated(turn, actor, session_id, "reopened", State.CLOSED, State.CLEARED)
    if not turn.now < closes_at <= session.delivery_start:
        latest = local_text(session, session.delivery_start)
        raise INVALID_FIELD(field="closes_at", cause=f"must be in the future, and by the delivery's start, {latest}")
    session.closes_at = closes_at
    _open(turn, session)
    return session


def cancel(turn: Turn, *, actor: Caller, session_id: int) -> Session:
    session = operated(turn, actor, session_id, "cancelled", State.PENDING, State.OPEN, State.CLOSED, State.CLEARED)
    move(turn, session, State.CANCELLED)
    announce(turn, notices.SESSION_CANCELLED, audiences.EVERYONE, session=session.title)
    return session


def operated(turn: Turn, actor: Caller, session_id: int, done: str, *states: str) -> Session:
    """The start of what an operator does to a session: its right, the session's state, and the audit trail."""
    require(turn, actor, Right.OPERATE)
    session = find_session(session_id)
    if session.state not in states:
        raise refusals.WRONG_STATE(session=session.title, state=session.state, done=done)
    turn.audit(f"auction_session.{done}", actor=actor.code, subject=session.id, new={"session": session.title})
    return session


def move(turn: Turn, session: Session, state: str) -> None:
    """Save a session in a state, and tell everyone."""
    session.state = state
    session.save()
    turn.reference_changed(Agenda)
    shown = {"id": session.id, "auction": session.auction.name, "state": state, "closes_at": session.closes_at}
    turn.emit(audiences.EVERYONE, "auction_session", shown)


def check_open(session: Session, now: datetime) -> None:
    """Goes by the clock too, so nothing is taken at or after gate closure, however late the state changes."""
    if session.state == State.CANCELLED:
        cause = "it is cancelled"
    elif now >= session.closes_at or session.state not in (State.PENDING, State.OPEN):
        cause = f"its gate closed at {local_text(session, session.closes_at)}"
    elif session.state == State.PENDING:
        cause = f"it opens at {local_text(session, session.opens_at)}"
    else:
        return
    raise refusals.NOT_OPEN(session=session.title, cause=cause)


def local_text(session: Session, instant: datetime) -> str:
    return f"{instant.astimezone(session.zone):%Y-%m-%d %H:%M:%S %Z}"


def _open_due(turn: Turn, *, session_id: int) -> None:
    _open(turn, find_session(session_id))


def _close_due(turn: Turn, *, session_id: int) -> None:
    _close(turn, find_session(session_id))


def _open(turn: Turn, session: Session) -> None:
    move(turn, session, State.OPEN)
    closes = local_text(session, session.closes_at)
    announce(turn, notices.SESSION_OPENED, audiences.EVERYONE, session=session.title, closes=closes)


def _close(turn: Turn, session: Session) -> None:
    session.bids_version += 1
    move(turn, session, State.CLOSED)
    announce(turn, notices.SESSION_CLOSED, audiences.EVERYONE, session=session.title)
