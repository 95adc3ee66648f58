"""This module applies the table of phases to the live books: which of them an order may meet, and which join others."""

from collections.abc import Iterable, Iterator, Mapping

from base.units import Price
from journal.turn import Turn
from markets.listing import ListedContract, Listing
from markets.phases import CONTINUOUS
from markets.phases.state import Phases
from trading.book.order import BALANCE, Order
from trading.book.order_book import Book
from trading.book.phase_rules import RULES, strictest
from trading.engine import blocks


def phases_of(turn: Turn, contracts: Iterable[ListedContract]) -> dict[str, str]:
    """Give the phase of a contract or a span in each market area where it does not trade continuously."""
    special = turn.live_state(Phases).special
    return strictest(special[contract.id] for contract in contracts if contract.id in special)


def phase_of(turn: Turn, order: Order) -> str:
    if not order.last_contract_id:
        return turn.live_state(Phases).of(order.contract_id, order.market_area_id)
    return phases_of(turn, blocks.of(turn.reference(Listing), order)).get(order.market_area_id, CONTINUOUS)


def open_books(turn: Turn, books: Mapping[str, Book], order: Order) -> Mapping[str, Book]:
    """Give what the phases leave of the books that an incoming order could meet."""
    if not order.last_contract_id and order.contract_id not in turn.live_state(Phases).special:
        return books
    contracts, home = blocks.of(turn.reference(Listing), order), order.market_area_id
    return books_from(turn, books, contracts, home=home, area=order.area_id, kind=order.type)


def books_from(
    turn: Turn, books: Mapping[str, Book], contracts: list[ListedContract], *, home: str, area: str, kind: str
) -> Mapping[str, Book]:
    """Give the books that an order of this type may meet from a delivery area, whose market area is `home`."""
    rules = RULES[phases_of(turn, contracts).get(home, CONTINUOUS)]
    if rules.across_borders:
        return continuous(turn, books, contracts)
    if home not in books or not (rules.matches or kind == BALANCE):
        return {}
    return {home: books[home].of_area(area) if rules.within_area else books[home]}


def continuous(turn: Turn, books: Mapping[str, Book], contracts: Iterable[ListedContract]) -> Mapping[str, Book]:
    """Give those books of a contract or a span that take part in trading across borders."""
    if not (turn.live_state(Phases).special and (phases := phases_of(turn, contracts))):
        return books
    return {area: book for area, book in books.items() if RULES[phases.get(area, CONTINUOUS)].across_borders}


def may_meet(turn: Turn, one: Order, other: Order) -> bool:
    """Say whether the phases let two orders' areas trade with each other."""
    rules = RULES[phase_of(turn, one)], RULES[phase_of(turn, other)]
    if one.market_area_id != other.market_area_id:
        return all(each.across_borders for each in rules)
    return one.area_id == other.area_id or not rules[0].within_area


def triggers_stops(turn: Turn, contract: int, market_area: str) -> bool:
    return RULES[turn.live_state(Phases).of(contract, market_area)].matches


def triggering(turn: Turn, contract: int, prices: Iterable[tuple[str, Price]]) -> Iterator[tuple[str, Price]]:
    """Keep the prices of the market areas in which a trade triggers stops now."""
    return ((area, price) for area, price in prices if triggers_stops(turn, contract, area))
