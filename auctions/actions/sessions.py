"""Sessions are made from the schedule, and open and close by themselves.

An operator can close, reopen, cancel and replace one.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial
from typing import Self

from auctions import coupling, deliveries, notices, refusals
from auctions.actions import left_out
from auctions.cash import reservations
from auctions.models import Auction, Session
from auctions.queries import find_session, sessions
from base.clock import EPOCH
from base.errors import INVALID_FIELD
from journal import audiences
from journal.memory import References
from journal.schedules import Due
from journal.turn import Turn
from members.directory import Caller, require
from members.roles import Right
from messages.actions import announce
from risk.ledger import Ledger

State = Session.State

MAKE_AHEAD = timedelta(days=1)
"""How long before it opens a session is made."""


@dataclass(frozen=True)
class AuctionSchedule:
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
            # No suspension or release may get in before the close, which decides whose bids are left out.
            closing = partial(_close_due, session_id=row.id)
            items.append(Due(row.closes_at, f"close {row.title}", closing, precedes_commands=True))
        return cls(sorted(items, key=lambda item: item.at))


def due_sessions(references: References, now: datetime) -> Iterator[Due]:
    for item in references[AuctionSchedule].items:
        if item.at > now:
            return
        yield item


def extend(turn: Turn, *, auction_id: int) -> None:
    """Make an auction's sessions up to a day before they open.

    A day has at most one, none is made in the past, and none that would sell a delivery period again.
    """
    auction = Auction.objects.get(id=auction_id)
    made = deliveries.standing(auction, turn.now)
    for day in deliveries.free_days(auction, turn.now, made, first=auction.next_day):
        session = deliveries.new_session(auction, day)
        if session.opens_at - MAKE_AHEAD > turn.now:
            Auction.objects.filter(id=auction_id).update(next_day=day)
            break
        if other := deliveries.overlapping(session, made):
            announce(turn, notices.SESSION_NOT_MADE, audiences.OPERATORS, session=session.title, other=other.title)
            continue
        move(turn, session, State.PENDING)
        made.append(session)
        if session.opens_at <= turn.now:
            _open(turn, session)
    turn.reference_changed(AuctionSchedule)


def reschedule(turn: Turn, auction: Auction) -> None:
    """Make the sessions that have not opened anew, after their auction was saved. The others keep their terms.

    A cancelled session whose close is still to come is replaced too.
    """
    auction.sessions.filter(state=State.PENDING).delete()
    Auction.objects.filter(id=auction.id).update(next_day=EPOCH.date())
    turn.reference_changed(AuctionSchedule)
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
    _check_closure(session, closes_at, turn.now)
    session.closes_at = closes_at
    left_out.readmit(turn, session)
    _open(turn, session)
    return session


def replace(turn: Turn, *, actor: Caller, session_id: int, closes_at: datetime) -> Session:
    """Open a new session with a cancelled one's name, terms and delivery, and with no orders."""
    session = operated(turn, actor, session_id, "replaced", State.CANCELLED)
    if not session.auction.is_active:
        raise refusals.WRONG_STATE(session=session.title, state="of an auction that is not active", done="replaced")
    if session.auction.is_coupled and any(coupling.obstacles(session)):
        raise refusals.WRONG_STATE(session=session.title, state="on terms that cannot be coupled", done="replaced")
    _check_closure(session, closes_at, turn.now)
    others = deliveries.standing(session.auction, turn.now)
    deliveries.check_unsold(session, others)
    if any(other.auction_at == session.auction_at for other in others):
        raise refusals.WRONG_STATE(session=session.title, state="the name of a newer session", done="used again")
    session.pk, session._state.adding = None, True
    session.opens_at, session.closes_at, session.bids_version = turn.now, closes_at, 0
    session.left_out, session.suspended_groups, session.short_of_cash = [], [], []
    _open(turn, session)
    return session


def cancel(turn: Turn, *, actor: Caller, session_id: int) -> Session:
    session = operated(turn, actor, session_id, "cancelled", State.PENDING, State.OPEN, State.CLOSED, State.CLEARED)
    move(turn, session, State.CANCELLED)
    announce(turn, notices.SESSION_CANCELLED, audiences.EVERYONE, session=session.title)
    reservations.release_session(turn, session)
    turn.live_state(Ledger).enforce(turn)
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
    turn.reference_changed(AuctionSchedule)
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


def _check_closure(session: Session, closes_at: datetime, now: datetime) -> None:
    if not now < closes_at <= session.delivery_start:
        latest = local_text(session, session.delivery_start)
        raise INVALID_FIELD(field="closes_at", cause=f"must be in the future, and by the delivery's start, {latest}")


def _open_due(turn: Turn, *, session_id: int) -> None:
    """A session whose close has passed too, in a downtime, never took orders and is not announced as open."""
    session = find_session(session_id)
    if turn.now < session.closes_at:
        _open(turn, session)


def _close_due(turn: Turn, *, session_id: int) -> None:
    _close(turn, find_session(session_id))


def _open(turn: Turn, session: Session) -> None:
    move(turn, session, State.OPEN)
    closes = local_text(session, session.closes_at)
    announce(turn, notices.SESSION_OPENED, audiences.EVERYONE, session=session.title, closes=closes)


def _close(turn: Turn, session: Session) -> None:
    left_out.decide(turn, session)
    session.bids_version += 1
    move(turn, session, State.CLOSED)
    closed = local_text(session, session.closes_at)
    announce(turn, notices.SESSION_CLOSED, audiences.EVERYONE, session=session.title, closed=closed)
