"""Contracts take up their product's schedule when they are made, and again when reference data changes."""

from collections.abc import Iterable

from journal.turn import Turn
from markets.listing import ListedContract, Listing
from markets.phases import BY_SCHEDULE, CONTINUOUS
from markets.phases.queries import REVISIONS, market_areas_of
from markets.phases.state import BookPhase, Phases
from markets.phases.switching import fitted, scheduled, store


def plan(turn: Turn, contracts: Iterable[int]) -> None:
    """Give contracts their first phase in the turn that makes them, so that none opens in another.

    Nothing is published, as the event of a contract's opening has its phases. The caller has changed the listing,
    and that is the event by which other processes catch up.
    """
    phases, listing = turn.live_state(Phases), turn.reference(Listing)
    for contract in filter(None, map(listing.contracts.get, contracts)):
        start = max(turn.now, contract.opens_at)
        for market_area in market_areas_of(listing, contract):
            book = scheduled(contract, market_area, position=start, started_at=start)
            if _needs_row(book) or phases.book(contract.id, market_area):
                phases.set(turn, contract.id, market_area, book._replace(revision=turn.next_number(REVISIONS)))


def replan(turn: Turn, contracts: Iterable[ListedContract]) -> None:
    """Follow a change of the contracts' times, areas or schedule. A phase that is not the schedule's goes on."""
    phases, listing = turn.live_state(Phases), turn.reference(Listing)
    for contract in contracts:
        if contract.closes_at <= turn.now or not (contract.product.phases or contract.id in phases.books):
            continue
        if turn.now < contract.opens_at:
            plan(turn, [contract.id])
            continue
        for market_area in market_areas_of(listing, contract):
            old = phases.book(contract.id, market_area)
            if old and old.cause != BY_SCHEDULE:
                new = fitted(old, contract, market_area, now=turn.now)
            else:
                position = max(turn.now, old.position) if old else turn.now
                new = scheduled(contract, market_area, position=position, started_at=turn.now)
            if _course(old) != _course(new) if old else _needs_row(new):
                store(turn, contract, market_area, new)


def _needs_row(book: BookPhase) -> bool:
    return book.phase != CONTINUOUS or book.ends_at is not None


def _course(book: BookPhase) -> tuple[object, ...]:
    return book.phase, book.ends_at, book.next_phase
