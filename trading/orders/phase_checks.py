"""These checks hold an entry, a modification, an activation or a trade outside the book against its book's phase."""

from datetime import datetime

from base.clock import instant_text
from journal.turn import Turn
from markets.listing import ListedArea, ListedContract, Listing
from markets.phases import AUCTION, BALANCING, CLOSED
from markets.phases.state import Phases
from trading.acting_for import ActingFor
from trading.book.order import BALANCE, BLOCK, IMMEDIATE, OFF_BOOK, Order
from trading.commands import NewOrder
from trading.engine import blocks, in_phase
from trading.phases import refusals


def check_entry(
    turn: Turn, acting: ActingFor, asked: NewOrder, contracts: list[ListedContract], area: ListedArea
) -> None:
    if asked.type == BALANCE:
        _check_balance_order(turn, acting, asked, contracts, area)
    for contract in contracts:
        phase = _check(turn, "enter", contract, area, kind=asked.type, valid_until=asked.valid_until)
        if phase == AUCTION and asked.restriction in IMMEDIATE:
            raise refusals.IMMEDIATE_IN_AUCTION(
                field="restriction", contract=contract.name, restriction=asked.restriction
            )
        if phase == BALANCING and asked.type == BLOCK and asked.restriction in IMMEDIATE:
            raise refusals.SWEEP_IN_BALANCING(field="restriction")


def check_change(turn: Turn, asked: str, order: Order, *, valid_until: datetime | None = None) -> None:
    """Refuse to "modify" or "activate" an order, or to "enter" one against it. `valid_until` is a new one."""
    listing = turn.reference(Listing)
    for contract in blocks.of(listing, order):
        _check(turn, asked, contract, listing.areas[order.area_id], kind=order.type, valid_until=valid_until)


def check_pair(turn: Turn, first: Order, second: Order, *, field: str) -> None:
    """Refuse a trade outside the book. The first order may be an offer from an earlier phase."""
    check_change(turn, "enter", first)
    if not in_phase.may_meet(turn, first, second):
        raise refusals.AREAS_KEPT_APART(field=field, area=first.area_id, other=second.area_id)


def _check(
    turn: Turn, asked: str, contract: ListedContract, area: ListedArea, *, kind: str, valid_until: datetime | None
) -> str:
    """Apply the rules that hold for every command, and give the phase."""
    phases = turn.live_state(Phases)
    phase = phases.of(contract.id, area.market_area)
    if phase == CLOSED:
        raise refusals.CLOSED_PHASE[asked](contract=contract.name, area=area.code)
    if phase == BALANCING:
        if kind in OFF_BOOK:
            raise refusals.OFF_BOOK_IN_BALANCING(contract=contract.name, area=area.code)
        ends_at = phases.books[contract.id][area.market_area].ends_at or contract.closes_at
        if valid_until and valid_until > ends_at:
            raise refusals.VALID_PAST_BALANCING(field="valid_until", at=instant_text(ends_at))
    return phase


def _check_balance_order(
    turn: Turn, acting: ActingFor, asked: NewOrder, contracts: list[ListedContract], area: ListedArea
) -> None:
    """A trader who acts for another needs the right too, as it may do nothing that it could not do for itself."""
    for user in (acting.sender, acting.trader):
        if user.member and not user.balancing:
            raise refusals.NO_BALANCING_RIGHT(field="type", user=user.code)
    for contract in contracts:
        if turn.live_state(Phases).of(contract.id, area.market_area) != BALANCING:
            product = contract.product.name
            raise refusals.NOT_IN_BALANCING(field="type", product=product, contract=contract.name, area=area.code)
    if asked.last_contract and asked.restriction != "IOC":
        raise refusals.BALANCE_BLOCK_NOT_IOC(field="restriction")
    if asked.restriction not in IMMEDIATE:
        raise refusals.BALANCE_ORDER_RESTS(field="restriction")
