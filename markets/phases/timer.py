"""The timer ends phases, and has each book follow its product's schedule."""

from collections.abc import Iterable, Iterator
from datetime import datetime

from journal.schedules import Due
from journal.turn import Turn
from markets.listing import Listing
from markets.models import ContractPhase
from markets.phases import BY_SCHEDULE, CLOSED, CONTINUOUS
from markets.phases.state import Phases
from markets.phases.switching import market_areas_of, scheduled, store, timeline_of

SWITCHES_PER_TURN = 500


class PhaseTimer:
    def is_due(self, now: datetime) -> bool:
        return ContractPhase.objects.filter(ends_at__lte=now).exists()

    def due(self, turn: Turn) -> Iterator[Due]:
        phases = turn.live_state(Phases)
        if phases.books:
            phases.follow(turn.references_at_start[Listing])
            if (at := phases.next_end) and at <= turn.now:
                yield Due(at, "end the trading phases that are over", _end_phases, precedes_commands=True)

    def next_at(self, turn: Turn) -> datetime | None:
        return turn.live_state(Phases).next_end


def _end_phases(turn: Turn) -> None:
    """Put books into the schedule's present phase. Phases that a stop has missed had no orders, and are skipped."""
    phases, contracts = turn.live_state(Phases), turn.reference(Listing).contracts
    for count, (contract_id, market_area) in enumerate(phases.ended(turn.now)):
        if count == SWITCHES_PER_TURN or (count and turn.is_full):
            if not turn.has_commands:
                turn.fill()
            return
        contract, book = contracts[contract_id], phases.books[contract_id][market_area]
        if contract.closes_at <= turn.now:  # Nothing may trade any more, so the phase just waits for the close.
            phases.set(turn, contract_id, market_area, book._replace(ends_at=None, next_phase=CLOSED))
            continue
        timeline, position = timeline_of(contract, market_area), max(turn.now, book.position)
        if book.cause == BY_SCHEDULE:  # An operator may have brought the end forward.
            position = max(position, timeline.change_after(book.position) or position)
        store(turn, contract, market_area, scheduled(timeline, position=position, started_at=turn.now))


def plan(turn: Turn, contracts: Iterable[int]) -> None:
    """Give new contracts their first phase in the turn that makes them, so that none opens in another.

    Their books are empty, so nobody needs to be told. The caller has changed the listing, which is an event.
    """
    phases, listing = turn.live_state(Phases), turn.reference(Listing)
    for contract in (listing.contracts[each] for each in contracts if each in listing.contracts):
        start = max(turn.now, contract.opens_at)
        for market_area in market_areas_of(listing, contract):
            book = scheduled(timeline_of(contract, market_area), position=start, started_at=start)
            if book.phase != CONTINUOUS or book.ends_at:
                phases.set(turn, contract.id, market_area, book._replace(revision=1))
