"""The timer ends phases, and has each book follow its product's schedule."""

from collections.abc import Iterator
from datetime import datetime

from journal.schedules import Due
from journal.turn import Turn
from markets.listing import Listing
from markets.models import ContractPhase
from markets.phases import CLOSED
from markets.phases.state import Phases
from markets.phases.switching import following, store

SWITCHES_PER_TURN = 200
"""Commands on a contract whose switch is left to a later turn wait for that."""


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
    """Put books into their present phase. Phases that a stop has missed had no orders, and are skipped."""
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
        store(turn, contract, market_area, following(book, contract, market_area, now=turn.now))
