"""The makers keep a ladder on both sides of each book, and replace only the orders that no longer fit.

Where a product allows it, the first rungs of a book are one quote. Its stale side is deleted first, like any
other order, because a new price in another book could meet it.

They revise a whole strip at once, and every bid is then below its fair price and every ask above. An hour's fair price
is the mean of its quarters', so no combination of their orders gives a profit without risk.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from base.units import ONE, Price, Quantity
from journal.turn import Turn
from markets import quarters
from markets.listing import ListedContract, Listing
from sandbox.bots import orders
from sandbox.bots.model.chance import draw_bytes
from sandbox.bots.model.fundamentals import gas_price
from sandbox.bots.model.ladder import GAS_LADDER, Rung, power_ladder
from sandbox.bots.roles import maker_of, quoter_of
from sandbox.bots.strips import Place, Strip
from sandbox.bots.valuation import Value, minute_of
from sandbox.clock.actors import BotCommand
from sandbox.demo.market import BOTS
from sandbox.scenarios.scenario import Scenario
from trading.book.live_orders import LiveOrders
from trading.book.order import ACTIVE, BLOCK, BUY, ICEBERG, QUOTE, SELL, STOP, Order
from trading.book.order_book import SIGN
from trading.engine import blocks
from trading.engine.order_store import OrderStore
from trading.quotes.commands import SentQuote

_Terms: TypeAlias = tuple[Price, Quantity]


def revise(turn: Turn, strip: Strip, scenario: Scenario, values: Mapping[int, Value]) -> list[BotCommand]:
    """Give the deletions first and then the best prices, so that the list may be cut short anywhere."""
    live, minute = turn.live_state(OrderStore).live, minute_of(turn.now)
    stale: list[Order] = []
    by_rung: dict[int, list[BotCommand]] = defaultdict(list)
    for contract, span, places in strip.contracts:
        standing, has_quotes = _standing(live, turn.reference(Listing), contract, stale), contract.product.allows_quotes
        is_gas, lead = strip.hour is None, max(span[0] * quarters.MINUTES - minute, 0)
        ladder = GAS_LADDER if is_gas else power_ladder(lead, scenario.weather.volatility)
        dice = iter(draw_bytes(2 * len(places) * len(ladder), scenario.seed, "quotes", contract.id, minute))
        quotes = []
        for place in places:
            area = place.market_area
            fair = gas_price(scenario, area, minute) if is_gas else fair_price(values, span, area)
            best: dict[str, _Terms] = {}
            kept: dict[str, _Terms] = {}
            for side in (BUY, SELL):
                filled, unfit = _fitted(ladder, standing.pop((area, side), ()), fair, has_quotes=has_quotes)
                for number, rung in enumerate(ladder):
                    is_quote = has_quotes and not number
                    if order := filled.get(number):
                        if is_quote:
                            kept[side] = order.price, order.quantity
                    elif terms := _terms(contract, place, side, fair, rung, next(dice)):
                        if is_quote:
                            best[side] = terms
                        else:
                            by_rung[number].append(_order(contract, place, side, terms, rung))
                stale += unfit
            if best:
                quotes.append(_quote(contract, place, kept | best))
        if quotes:
            by_rung[0].append(orders.quote(quoter_of(contract), quotes))
    return [*map(orders.delete, stale), *(command for number in sorted(by_rung) for command in by_rung[number])]


def fair_price(values: Mapping[int, Value], span: range, area: str) -> Price:
    return sum([values[quarter].fair[area] for quarter in span]) // len(span)


def has_gap(live: LiveOrders, strip: Strip) -> bool:
    """Say whether any book lacks a side."""
    for contract, _, places in strip.contracts:
        books = live.books.get(contract.id, {})
        for place in places:
            book = books.get(place.market_area)
            if not book or book.best_price(BUY) is None or book.best_price(SELL) is None:
                return True
    return False


def _standing(
    live: LiveOrders, listing: Listing, contract: ListedContract, stale: list[Order]
) -> dict[tuple[str, str], list[Order]]:
    """Give the makers' active orders by market area and side. The bots' other orders, but for stops, are stale.

    An order under a halt cannot be deleted, and waits for the halt's end.
    """
    found, by_id = defaultdict(list), live.by_id
    makers = {side: maker_of(contract, side) for side in (BUY, SELL)}
    for order_id in sorted(live.of_contract.get(contract.id, ())):
        order = by_id[order_id]
        maker = quoter_of(contract) if order.type == QUOTE else makers[order.side]
        if order.user_id == maker and order.state == ACTIVE and order.type != BLOCK:
            found[order.market_area_id, order.side].append(order)
        elif order.user_id in BOTS and (order.type, order.state) != (STOP, ACTIVE):
            obstacles = (listing.obstacle(each, order.area_id) for each in blocks.of(listing, order))
            if not any(obstacles):
                stale.append(order)
    return found


def _fitted(
    ladder: Sequence[Rung], standing: Sequence[Order], fair: Price, *, has_quotes: bool
) -> tuple[dict[int, Order], list[Order]]:
    """Give the orders by the numbers of their rungs, and those that fit no rung."""
    filled, unfit = dict[int, Order](), []
    for order in standing:
        distance = (fair - order.price) * SIGN[order.side]
        for number, (nearest, _, farthest, quantity, _) in enumerate(ladder):
            fits = nearest <= distance < farthest and 2 * order.quantity >= quantity
            if fits and number not in filled and (order.type == QUOTE) == (has_quotes and not number):
                filled[number] = order
                break
        else:
            unfit.append(order)
    return filled, unfit


def _terms(contract: ListedContract, place: Place, side: str, fair: Price, rung: Rung, die: int) -> _Terms | None:
    """The die, from 0 to 255, varies the distance by a tenth and the quantity by a quarter."""
    sign, tick = SIGN[side], contract.product.tick
    price = (sign * fair - rung.distance * (72 + die % 16) // 80) // tick * tick * sign
    quantity = rung.quantity * (24 + die // 16) // 32 // ONE * ONE
    return (price, quantity) if place.lowest <= price <= place.highest else None


def _order(contract: ListedContract, place: Place, side: str, terms: _Terms, rung: Rung) -> BotCommand:
    hides = rung.peak and contract.product.allows_iceberg
    iceberg: dict[str, Any] = {"type": ICEBERG, "peak": orders.sized(contract, rung.peak or 0)} if hides else {}
    return orders.enter(maker_of(contract, side), contract, place.area, side, *terms, **iceberg)


def _quote(contract: ListedContract, place: Place, sides: Mapping[str, _Terms]) -> SentQuote:
    bid, ask = (orders.quoted_side(contract, *sides[side]) if side in sides else None for side in (BUY, SELL))
    return SentQuote(contract=contract.id, area=place.area, bid=bid, ask=ask)
