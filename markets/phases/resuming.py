"""After a halt, books may resume with a call auction.

A halt has hibernated their orders. The auction gives all owners the same time to activate them, so that the first to
come back cannot trade against the stale prices of the second.
"""

from datetime import timedelta

from journal.turn import Turn
from markets.listing import ListedContract, Listing
from markets.phases import AUCTION, BY_RESUMPTION, CONTINUOUS
from markets.phases.schedule import LAST_CALL
from markets.phases.state import Phases
from markets.phases.switching import switch


def start_auctions(turn: Turn, *, halted: Listing, minutes: int | None) -> None:
    """Start one in each book that could not trade in `halted` and can now. With no `minutes`, the product decides."""
    phases, listing = turn.live_state(Phases), turn.reference(Listing)
    for contract in listing.contracts.values():
        length = contract.product.resume_auction_minutes if minutes is None else minutes
        if not (
            length and _can_be_auctioned(contract) and contract.opens_at <= turn.now < contract.closes_at - LAST_CALL
        ):
            continue
        ends_at = turn.now + timedelta(minutes=length)
        for market_area in sorted(_trading(listing, contract) - _trading(halted, contract)):
            book = phases.book(contract.id, market_area)
            is_ending_sooner = book and book.phase == AUCTION and book.ends_at and book.ends_at < ends_at
            if not book or book.phase == CONTINUOUS or is_ending_sooner:
                switch(turn, contract.id, market_area, AUCTION, ends_at=ends_at, cause=BY_RESUMPTION)


def _can_be_auctioned(contract: ListedContract) -> bool:
    return not (contract.product.otc_only or contract.product.hit_and_lift)


def _trading(listing: Listing, contract: ListedContract) -> set[str]:
    return {listing.areas[area].market_area for area in contract.product.areas if not listing.obstacle(contract, area)}
