"""This module gives an order the books that it can reach, and books the flows of a trade between two market areas."""

from collections.abc import Mapping

import msgspec

from base.units import Price, Quantity
from journal.turn import Turn
from markets import quarters
from markets.listing import ListedContract, Listing
from markets.network.borders import Flows, Network
from markets.network.capacities import Capacities
from markets.network.routing import Router
from trading import queries
from trading.book.merged_book import MergedBook
from trading.book.order import Order
from trading.book.order_book import Book
from trading.book.trade import Trade

FLOWS_PER_REVISION = 20
"""Changing so many quarter hours' flows is about as much work as revising an order."""
_EMPTY = Book()


class NoRouteError(Exception):
    """The borders that are open cannot carry a trade's whole quantity. Nothing was booked."""


def book_for(
    turn: Turn,
    books: Mapping[str, Book],
    contract: ListedContract,
    *,
    home: str,
    minutes: int,
    side: str,
    price: Price,
    whole: Quantity | None = None,
) -> Book | MergedBook:
    """Give what an incoming order can meet of these books. Unless it reaches a foreign price, that is its own.

    If all their orders trade `whole` at one quantity, that is the lot, so an area that cannot get it is not read.
    """
    if contract.product.cross_border and len(books) > (home in books):
        reached = {area: book for area, book in books.items() if book.is_reached(side, price)}
        if len(reached) > (home in reached) and (
            available := turn.live_state(Capacities).available(turn, contract.delivery_start, minutes)
        ):
            return MergedBook(reached, home=home, available=available, lot=whole or contract.product.lot)
    return books.get(home, _EMPTY)


def book_route(turn: Turn, *, buy: Order, sell: Order, quantity: Quantity) -> str:
    """Send a quantity from the seller's area to the buyer's, and give the route as a trade stores it."""
    start = turn.reference(Listing).contracts[buy.contract_id].delivery_start
    router = Router(turn.live_state(Capacities).available(turn, start, buy.minutes))
    route = router.route(sell.market_area_id, buy.market_area_id, quantity, quantity)
    if not route.quantity:
        raise NoRouteError
    flows, span = turn.reference(Network).signed(route.flows), quarters.covering(start, buy.minutes)
    turn.live_state(Capacities).add_flows(turn, flows, span)
    turn.count_work(len(flows) * len(span) // FLOWS_PER_REVISION)
    return msgspec.json.encode(flows).decode()


def return_route(turn: Turn, trade: Trade) -> None:
    turn.live_state(Capacities).add_flows(turn, returned_by(trade), quarters_of(turn, trade))


def returned_by(trade: Trade) -> Flows:
    """Give the flows that undoing a trade adds."""
    return {code: -flow for code, flow in trade.flows.items()}


def quarters_of(turn: Turn, trade: Trade) -> range:
    start = queries.contract_of(turn.reference(Listing), trade.contract_id).delivery_start
    return quarters.covering(start, trade.minutes)
