"""Operators switch a contract's phase by hand, or move its end."""

from datetime import UTC, datetime
from typing import Annotated, Literal, TypeAlias

from msgspec import Meta

from base.clock import instant_text
from base.errors import INVALID_FIELD
from base.wire import Input, Instant, Label
from journal import audiences
from journal.turn import Turn
from markets.listing import ListedContract, Listing
from markets.phases import AUCTION, BY_OPERATOR, BY_SCHEDULE, NAMES, NOT_WITH_LIFTS, notices, refusals, switching
from markets.phases.queries import Phase, everywhere, market_areas_of, show
from markets.phases.schedule import LAST_CALL
from markets.phases.state import BookPhase, Phases
from markets.queries import check_market_area, live_contract
from markets.refusals import CONTRACT_NOT_OPEN
from members.directory import Caller, require
from members.roles import Right
from messages.actions import announce
from messages.notices import NoticeKind

PhaseCode: TypeAlias = Literal["CONT", "AUCT", "BALA", "SDAT", "CLSD"]
Where = Annotated[Label | None, Meta(description="If null, all of the product's market areas.")]


class PhaseSwitch(Input, frozen=True):
    """When the phase ends, the schedule's phase of that instant resumes."""

    phase: PhaseCode
    market_area: Where = None
    ends_at: Annotated[Instant | None, Meta(description="If null, the schedule's next change, or the close.")] = None


class PhaseEnd(Input, frozen=True):
    ends_at: Instant | None = None
    market_area: Where = None
    phase: Annotated[PhaseCode | None, Meta(description="Send it to move no phase that has begun meanwhile.")] = None


def switch(turn: Turn, *, actor: Caller, contract_id: int, asked: PhaseSwitch) -> list[Phase]:
    """A book that is in the phase already stays as it is, unless an end is given."""
    require(turn, actor, Right.OPERATE)
    contract = _unclosed(turn, contract_id)
    if turn.now < contract.opens_at:
        cause = f"it opens at {instant_text(contract.opens_at)}"
        raise CONTRACT_NOT_OPEN(field="contract", contract=contract.name, cause=cause)
    if contract.product.hit_and_lift and asked.phase in NOT_WITH_LIFTS:
        raise INVALID_FIELD(field="phase", cause=f"cannot be {asked.phase} in a lift product")
    areas, phases = _market_areas(turn, contract, asked.market_area), turn.live_state(Phases)
    ends_at = asked.ends_at and _checked_end(turn, contract, asked.phase, asked.ends_at)
    if asked.phase == AUCTION and turn.now >= contract.closes_at - LAST_CALL:
        raise refusals.TOO_LATE_FOR_AUCTION(field="phase", at=instant_text(contract.closes_at - LAST_CALL))
    before = {area: phases.of(contract.id, area) for area in areas}
    if changing := {area: phase for area, phase in before.items() if ends_at or phase != asked.phase}:
        for area in changing:
            switching.switch(turn, contract.id, area, asked.phase, ends_at=ends_at)
            _tell(turn, actor, contract, area, notices.SWITCHED, notices.SWITCHED_BY)
        new = {"phase": asked.phase, "market_areas": list(changing), "ends_at": ends_at}
        old = {"phase": ", ".join(sorted(set(changing.values())))}
        turn.audit("contract.phase_switched", actor=actor.code, subject=contract.id, old=old, new=new)
    return _present(turn, contract)


def move_end(turn: Turn, *, actor: Caller, contract_id: int, asked: PhaseEnd) -> list[Phase]:
    """Move the end of the present phase, or of the first if the contract has not opened. No phase may be lost by it."""
    require(turn, actor, Right.OPERATE)
    contract, phases = _unclosed(turn, contract_id), turn.live_state(Phases)
    present = {area: phases.of(contract.id, area) for area in _market_areas(turn, contract, asked.market_area)}
    found = " and ".join(sorted(set(present.values())))
    if not asked.ends_at:
        raise refusals.END_MISSING(field="ends_at")
    if not (areas := [area for area, phase in present.items() if asked.phase in (None, phase)]):
        raise refusals.OTHER_PHASE(field="phase", found=found, expected=asked.phase)
    if not asked.phase and found not in NAMES:
        raise INVALID_FIELD(field="market_area", cause=f"or phase is required, as the market areas are in {found}")
    ends_at = _checked_end(turn, contract, present[areas[0]], asked.ends_at)
    old = {area: _movable(area, phases.book(contract.id, area)) for area in areas}
    moved = {area: _moved(turn, contract, area, book, ends_at) for area, book in old.items() if book.ends_at != ends_at}
    if not moved:
        raise refusals.END_UNCHANGED(field="ends_at", at=instant_text(ends_at))
    for area, book in moved.items():
        switching.store(turn, contract, area, book)
        _tell(turn, actor, contract, area, notices.END_MOVED, notices.END_MOVED_BY)
        where = {"market_area": area, "phase": book.phase}
        before, after = (where | {"ends_at": each.ends_at} for each in (old[area], book))
        turn.audit("contract.phase_end_moved", actor=actor.code, subject=contract.id, old=before, new=after)
    return _present(turn, contract)


def _unclosed(turn: Turn, contract_id: int) -> ListedContract:
    contract = live_contract(turn.reference(Listing), contract_id)
    if contract.closes_at <= turn.now:
        raise CONTRACT_NOT_OPEN(field="contract", contract=contract.name, cause="it has closed")
    return contract


def _market_areas(turn: Turn, contract: ListedContract, named: str | None) -> list[str]:
    areas = market_areas_of(turn.reference(Listing), contract)
    if named and named not in areas:
        check_market_area(named)
        raise refusals.NO_BOOK(field="market_area", contract=contract.name, market_area=named)
    return [named] if named else areas


def _checked_end(turn: Turn, contract: ListedContract, phase: str, ends_at: datetime) -> datetime:
    if ends_at <= (start := max(turn.now, contract.opens_at)):
        raise refusals.END_IN_PAST(field="ends_at", now=instant_text(start))
    if ends_at >= contract.closes_at:
        raise refusals.END_TOO_LATE(field="ends_at", at=instant_text(contract.closes_at), cause="the contract's close")
    if phase == AUCTION and ends_at > contract.closes_at - LAST_CALL:
        raise refusals.TOO_LATE_FOR_AUCTION(field="ends_at", at=instant_text(contract.closes_at - LAST_CALL))
    return ends_at.astimezone(UTC)


def _movable(market_area: str, book: BookPhase | None) -> BookPhase:
    if book is None or (book.cause == BY_SCHEDULE and not book.ends_at):
        raise refusals.LAST_PHASE(field="ends_at", market_area=market_area)
    return book


def _moved(turn: Turn, contract: ListedContract, market_area: str, book: BookPhase, ends_at: datetime) -> BookPhase:
    """A scheduled phase is still followed by the next one, however early it ends, so its position moves on to that."""
    if book.cause == BY_SCHEDULE and book.ends_at:
        book = book._replace(position=book.ends_at)
    following_end = switching.timeline_of(contract, market_area).change_after(book.position)
    if book.position > book.started_at and following_end and ends_at >= following_end:
        raise refusals.END_TOO_LATE(field="ends_at", at=instant_text(following_end), cause="when the next one ends")
    return switching.fitted(book._replace(cause=BY_OPERATOR, ends_at=ends_at), contract, market_area, now=turn.now)


def _tell(
    turn: Turn, actor: Caller, contract: ListedContract, market_area: str, public: NoticeKind, private: NoticeKind
) -> None:
    book = turn.live_state(Phases).books[contract.id][market_area]
    slots = {"product": contract.product.name, "contract": contract.name, "market_area": market_area}
    slots |= {"phase": NAMES[book.phase], "start": instant_text(book.started_at)}
    slots["end"] = instant_text(book.ends_at or contract.closes_at)
    announce(turn, private, audiences.OPERATORS, actor=actor.code, **slots)
    announce(turn, public, audiences.MARKET_AREAS, **slots)


def _present(turn: Turn, contract: ListedContract) -> list[Phase]:
    books = turn.live_state(Phases).books.get(contract.id, {})
    stored = {area: show(contract.id, area, book) for area, book in books.items()}
    return everywhere(turn.reference(Listing), contract, stored)
