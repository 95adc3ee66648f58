"""Every change of a book's phase passes through here. These functions touch only memory, so a command may call them."""

from datetime import datetime

from journal import audiences
from journal.turn import Turn
from markets.listing import ListedContract, Listing
from markets.phases import AUCTION, BY_OPERATOR, BY_SCHEDULE, CLOSED, CONTINUOUS, schedule
from markets.phases.queries import show
from markets.phases.schedule import LAST_CALL, Timeline
from markets.phases.state import BookPhase, PhaseChanged, Phases


def switch(
    turn: Turn,
    contract: int,
    market_area: str,
    phase: str,
    *,
    ends_at: datetime | None = None,
    cause: str = BY_OPERATOR,
) -> None:
    """Put a book into a phase now. It lasts until `ends_at`, or else until the schedule's next change or the close."""
    listed = turn.reference(Listing).contracts[contract]
    timeline, old = timeline_of(listed, market_area), turn.live_state(Phases).book(contract, market_area)
    position = max(turn.now, old.position) if old else turn.now
    ends_at = ends_at or timeline.change_after(position)
    last_call = listed.closes_at - LAST_CALL
    if phase == AUCTION and turn.now < last_call:
        ends_at = min(ends_at or last_call, last_call)
    if ends_at and ends_at >= listed.closes_at:
        ends_at = None
    next_phase = timeline.at(max(ends_at, position)) if ends_at else CLOSED
    store(turn, listed, market_area, BookPhase(phase, cause, turn.now, ends_at, next_phase, position, 0))


def scheduled(timeline: Timeline, *, position: datetime, started_at: datetime) -> BookPhase:
    """Give the row of a book that follows its schedule from `position` on."""
    ends_at = timeline.change_after(position)
    next_phase = timeline.at(ends_at) if ends_at else CLOSED
    return BookPhase(timeline.at(position), BY_SCHEDULE, started_at, ends_at, next_phase, position, 0)


def store(turn: Turn, contract: ListedContract, market_area: str, book: BookPhase) -> None:
    """Store a book's row with its next revision, publish it, and have the higher apps react to a new phase."""
    phases = turn.live_state(Phases)
    old = phases.book(contract.id, market_area)
    before = old.phase if old else CONTINUOUS
    if old and before == book.phase:
        book = book._replace(started_at=old.started_at)
    book = book._replace(revision=old.revision + 1 if old else 1)
    phases.set(turn, contract.id, market_area, book)
    turn.emit(audiences.CONTRACTS, "phase", show(contract.id, market_area, book))
    turn.count_work(1)
    if before != book.phase:
        turn.ask(PhaseChanged(contract.id, market_area, before, book.phase))


def timeline_of(contract: ListedContract, market_area: str) -> Timeline:
    return schedule.timeline(contract.product.phases, market_area, contract.opens_at, contract.closes_at)


def market_areas_of(listing: Listing, contract: ListedContract) -> list[str]:
    return sorted({listing.areas[area].market_area for area in contract.product.areas})
