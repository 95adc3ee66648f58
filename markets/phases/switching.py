"""Every change of a book's phase passes through here. These functions touch only memory, so a command may call them."""

from datetime import datetime

from journal import audiences
from journal.turn import Turn
from markets.listing import ListedContract, Listing
from markets.phases import AUCTION, BALANCING, BY_OPERATOR, BY_SCHEDULE, CLOSED, CONTINUOUS, notices, schedule
from markets.phases.queries import REVISIONS, show
from markets.phases.schedule import LAST_CALL, Timeline
from markets.phases.state import BookPhase, PhaseChanged, Phases
from messages.actions import announce


def switch(
    turn: Turn,
    contract: int,
    market_area: str,
    phase: str,
    *,
    ends_at: datetime | None = None,
    cause: str = BY_OPERATOR,
) -> None:
    """Put a book into a phase now. It lasts until `ends_at`, or else until the schedule's next change or the close.

    Only an operator's phase can outlast that change. It also goes on after a call auction that starts by itself.
    """
    listed, old = turn.reference(Listing).contracts[contract], turn.live_state(Phases).book(contract, market_area)
    book = BookPhase(phase, cause, turn.now, ends_at, CLOSED, max(turn.now, old.position) if old else turn.now, 0)
    if old and cause != BY_OPERATOR:
        is_operators = old.cause == BY_OPERATOR and old.phase != AUCTION
        interrupted, until = (old.phase, old.ends_at) if is_operators else (old.interrupted, old.interrupted_until)
        book = book._replace(interrupted=interrupted, interrupted_until=until)
    store(turn, listed, market_area, fitted(book, listed, market_area, now=turn.now))


def fitted(book: BookPhase, contract: ListedContract, market_area: str, *, now: datetime) -> BookPhase:
    """Give a phase that is not the schedule's an end that fits its contract, and the phase that resumes then."""
    timeline, last_call = timeline_of(contract, market_area), contract.closes_at - LAST_CALL
    ends = [book.ends_at, last_call if book.phase == AUCTION and now < last_call else None]
    if not book.ends_at or book.cause != BY_OPERATOR:
        ends.append(book.interrupted_until if book.interrupted else timeline.change_after(max(now, book.position)))
    ends_at = min((at for at in ends if at and at < contract.closes_at), default=None)
    next_phase = (book.resumes_at(ends_at) or timeline.at(max(ends_at, book.position))) if ends_at else CLOSED
    return book._replace(ends_at=ends_at, next_phase=next_phase)


def following(book: BookPhase, contract: ListedContract, market_area: str, *, now: datetime) -> BookPhase:
    """Give the row of a book whose phase is over."""
    position = max(now, book.position)
    if phase := book.resumes_at(now):
        resumed = BookPhase(phase, BY_OPERATOR, now, book.interrupted_until, CLOSED, position, 0)
        return fitted(resumed, contract, market_area, now=now)
    return scheduled(contract, market_area, position=position, started_at=now)


def scheduled(contract: ListedContract, market_area: str, *, position: datetime, started_at: datetime) -> BookPhase:
    """Give the row of a book that follows its schedule from `position` on."""
    timeline = timeline_of(contract, market_area)
    ends_at = timeline.change_after(position)
    next_phase = timeline.at(ends_at) if ends_at else CLOSED
    return BookPhase(timeline.at(position), BY_SCHEDULE, started_at, ends_at, next_phase, position, 0)


def store(turn: Turn, contract: ListedContract, market_area: str, book: BookPhase) -> None:
    """Store a book's row with a new revision, publish it, and have the higher apps react to a new phase."""
    phases = turn.live_state(Phases)
    old = phases.book(contract.id, market_area)
    before = old.phase if old else CONTINUOUS
    if before == book.phase:
        book = book._replace(started_at=old.started_at if old else contract.opens_at)
    book = book._replace(revision=turn.next_number(REVISIONS))
    phases.set(turn, contract.id, market_area, book)
    turn.emit(audiences.CONTRACTS, "phase", show(contract.id, market_area, book))
    turn.count_work(1)
    if before != book.phase:
        if book.phase == BALANCING:
            names = {"product": contract.product.name, "contract": contract.name}
            announce(turn, notices.BALANCING_BEGUN, audiences.MARKET_AREAS, market_area=market_area, **names)
        turn.ask(PhaseChanged(contract.id, market_area, before, book.phase, old.cause if old else BY_SCHEDULE))


def timeline_of(contract: ListedContract, market_area: str) -> Timeline:
    return schedule.timeline(contract.product.phases, market_area, contract.opens_at, contract.closes_at)
