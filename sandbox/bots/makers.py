"""The makers keep a ladder on both sides of each book, and replace only the quotes that no longer fit.

They revise a whole strip at once, and every bid is then below its fair price and every ask above. An hour's fair price
is the mean of its quarters', so no combination of their quotes gives a profit without risk.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from base.units import ONE, Price
from journal.turn import Turn
from markets import quarters
from markets.listing import ListedContract, Listing
from sandbox.bots import orders
from sandbox.bots.model.chance import draw_bytes
from sandbox.bots.model.fundamentals import gas_price
from sandbox.bots.model.ladder import GAS_LADDER, Rung, power_ladder
from sandbox.bots.roles import maker_of
from sandbox.bots.strips import Place, Strip
from sandbox.bots.valuation import Value, minute_of
from sandbox.clock.actors import BotCommand
from sandbox.demo.market import BOTS
from sandbox.scenarios.scenario import Scenario
from trading.book.live_orders import LiveOrders
from trading.book.order import ACTIVE, BLOCK, BUY, ICEBERG, SELL, STOP, Order
from trading.book.order_book import SIGN
from trading.engine import blocks
from trading.engine.order_store import OrderStore


def revise(turn: Turn, strip: Strip, scenario: Scenario, values: Mapping[int, Value]) -> list[BotCommand]:
    """Give the deletions first and then the best quotes, so that the list may be cut short anywhere."""
    live, minute = turn.live_state(OrderStore).live, minute_of(turn.now)
    stale: list[Order] = []
    by_rung: dict[int, list[BotCommand]] = defaultdict(list)
    for contract, span, places in strip.contracts:
        standing = _standing(live, turn.reference(Listing), contract, stale)
        is_gas, lead = strip.hour is None, max(span[0] * quarters.MINUTES - minute, 0)
        ladder = GAS_LADDER if is_gas else power_ladder(lead, scenario.weather.volatility)
        dice = iter(draw_bytes(2 * len(places) * len(ladder), scenario.seed, "quotes", contract.id, minute))
        for place in places:
            area = place.market_area
            fair = gas_price(scenario, area, minute) if is_gas else fair_price(values, span, area)
            for side in (BUY, SELL):
                for number in _unfilled(ladder, standing.pop((area, side), ()), fair, stale):
                    by_rung[number] += _quote(contract, place, side, fair, ladder[number], next(dice))
    return [*map(orders.delete, stale), *(quote for number in sorted(by_rung) for quote in by_rung[number])]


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
    """Give the makers' active quotes by market area and side. The bots' other orders, but for stops, are stale.

    An order under a halt cannot be deleted, and waits for the halt's end.
    """
    found, by_id = defaultdict(list), live.by_id
    makers = {side: maker_of(contract.id, side) for side in (BUY, SELL)}
    for order_id in sorted(live.of_contract.get(contract.id, ())):
        order = by_id[order_id]
        if order.user_id == makers[order.side] and order.state == ACTIVE and order.type != BLOCK:
            found[order.market_area_id, order.side].append(order)
        elif order.user_id in BOTS and (order.type, order.state) != (STOP, ACTIVE):
            obstacles = (listing.obstacle(each, order.area_id) for each in blocks.of(listing, order))
            if not any(obstacles):
                stale.append(order)
    return found


def _unfilled(ladder: Sequence[Rung], quotes: Sequence[Order], fair: Price, stale: list[Order]) -> list[int]:
    """Give the numbers of the rungs that have no quote. A quote that fits no rung is stale."""
    unfilled = list(range(len(ladder)))
    for quote in quotes:
        distance = (fair - quote.price) * SIGN[quote.side]
        for number in unfilled:
            nearest, _, farthest, quantity, _ = ladder[number]
            if nearest <= distance < farthest and 2 * quote.quantity >= quantity:
                unfilled.remove(number)
                break
        else:
            stale.append(quote)
    return unfilled


def _quote(
    contract: ListedContract, place: Place, side: str, fair: Price, rung: Rung, die: int
) -> Iterator[BotCommand]:
    """The die, from 0 to 255, varies the distance by a tenth and the quantity by a quarter."""
    sign, product = SIGN[side], contract.product
    price = (sign * fair - rung.distance * (72 + die % 16) // 80) // product.tick * product.tick * sign
    if place.lowest <= price <= place.highest:
        quantity = rung.quantity * (24 + die // 16) // 32 // ONE * ONE
        hides = rung.peak and product.allows_iceberg
        iceberg = {"type": ICEBERG, "peak": orders.sized(contract, rung.peak or 0)} if hides else {}
        yield orders.enter(maker_of(contract.id, side), contract, place.area, side, price, quantity, **iceberg)
