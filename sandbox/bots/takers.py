"""The wind farm sells and the retailer buys, mostly close to delivery, and they ship power to where it is dearer."""

from collections.abc import Iterator, Mapping
from datetime import timedelta

from base.clock import next_hour
from base.errors import Refusal
from base.units import ONE, Price
from journal.turn import Turn
from markets import quarters
from markets.listing import ListedContract, Listing
from sandbox.bots import orders
from sandbox.bots.roles import TAKERS
from sandbox.bots.strips import Place, Quoted, Strip
from sandbox.bots.valuation import PRICE_PER_MW_EXPORTED, Value
from sandbox.clock.actors import BotCommand
from sandbox.demo.market import MAKERS
from trading.book.merged_book import OPPOSITE
from trading.book.order import BLOCK, BUY, SELL, STOP
from trading.book.order_book import SIGN
from trading.engine import blocks
from trading.engine.order_store import OrderStore
from trading.engine.statistics import Statistics

WATCHED, BORDERS_CLOSED = timedelta(minutes=30), timedelta(minutes=25)
"""These are times before a contract's close. From the first, its trades make the settlement price."""
LARGEST_LATE_MOVE = 4 * ONE
"""A larger move of the last price, while it is watched, would look like marking the close."""
RESTING_LEAD = timedelta(hours=3)
"""Stops and blocks are only for contracts that close later than this."""
STOP_DISTANCE, BLOCK_QUANTITY = 2 * ONE, 5 * ONE
WORTH_SHIPPING, LARGEST_SHIPMENT = 3 * ONE, 60 * ONE


def take(turn: Turn, strip: Strip, dice: bytes) -> Iterator[BotCommand]:
    """Trade once in a strip, as five dice from 0 to 255 decide."""
    quoted = strip.contracts[dice[0] * len(strip.contracts) // 256]
    if not quoted.places:
        return
    contract, place = quoted.contract, quoted.places[dice[1] % len(quoted.places)]
    side, left = (BUY, SELL)[dice[2] % 2], contract.closes_at - turn.now
    prices = {each: _price_for(turn, contract, place, each) for each in (BUY, SELL)}
    last = turn.live_state(Statistics).last_price(contract.id, place.market_area)
    if (price := prices[side]) is None:
        return
    if left > RESTING_LEAD and strip.hour is not None and dice[3] < 16:
        yield from _stop(turn, contract, place, side, price, last)
        return
    sides = [side] if left > WATCHED else []
    if left < BORDERS_CLOSED and all(
        each is not None and abs(each - (price if last is None else last)) <= LARGEST_LATE_MOVE
        for each in prices.values()
    ):
        sides = [BUY, SELL]  # They take turns, so that no member's small moves add up.
    for side, die in zip(sides, dice[3:], strict=False):
        quantity = (5 + die * (120 if left < RESTING_LEAD else 50) // 256) * ONE // 10
        yield orders.enter(TAKERS[side], contract, place.area, side, prices[side] or 0, quantity, restriction="IOC")


def ship(turn: Turn, strip: Strip, values: Mapping[int, Value]) -> Iterator[BotCommand]:
    """Send power over each quarter hour's most rewarding border, until the areas' own prices meet or it is full."""
    for contract, span, places in strip.contracts:
        if len(span) > 1 or not contract.product.cross_border or contract.closes_at - turn.now <= WATCHED:
            continue
        (fair, own, spare), by_area = values[span[0]], {place.market_area: place for place in places}
        gaps = [
            (own[there] - own[here], here, there)
            for here, there in spare
            if fair[here] == fair[there] and here in by_area and there in by_area
        ]
        gap, here, there = max(gaps, default=(0, "", ""))
        if gap < WORTH_SHIPPING or spare[here, there] < contract.product.min_quantity:
            continue
        quantity = min(spare[here, there], gap * ONE // (2 * PRICE_PER_MW_EXPORTED), LARGEST_SHIPMENT)
        price = fair[here] - fair[here] % contract.product.tick
        if all(by_area[area].lowest <= price <= by_area[area].highest for area in (here, there)):
            yield orders.enter(TAKERS[SELL], contract, by_area[here].area, SELL, price, quantity)
            yield orders.enter(TAKERS[BUY], contract, by_area[there].area, BUY, price, quantity, restriction="IOC")


def offer_block(turn: Turn, strip: Strip, values: Mapping[int, Value], dice: bytes) -> Iterator[BotCommand]:
    """Offer an hour's quarters as a block, which stands until the makers revise the strip again."""
    parts: list[Quoted] = [each for each in strip.contracts if each.contract.minutes == quarters.MINUTES]
    if (
        len(parts) != len(values)
        or len(parts) < 2
        or not parts[0].places
        or len({(each.contract.product.id, each.places) for each in parts}) > 1
    ):
        return
    first, side = parts[0].contract, (BUY, SELL)[dice[0] % 2]
    try:
        blocks.open_span(turn.reference(Listing), first.id, parts[-1].contract.id, now=turn.now)
    except Refusal:  # No block may start in the hour that a clock change repeats.
        return
    place, product = parts[0].places[dice[1] % len(parts[0].places)], first.product
    price = sum(value.fair[place.market_area] for value in values.values()) // len(values) - SIGN[side] * ONE
    price -= price % product.tick
    if product.allows_block and first.closes_at - turn.now > RESTING_LEAD and place.lowest <= price <= place.highest:
        block = {"type": BLOCK, "last_contract": parts[-1].contract.id}
        yield orders.enter(TAKERS[side], first, place.area, side, price, BLOCK_QUANTITY, **block)


def _price_for(turn: Turn, contract: ListedContract, place: Place, side: str) -> Price | None:
    """Give the makers' best price for a taker. Other members' orders at better prices trade first."""
    book = turn.live_state(OrderStore).live.books.get(contract.id, {}).get(place.market_area)
    resting = book.resting(OPPOSITE[side]) if book else ()
    return next((order.price for order in resting if order.user_id in MAKERS), None)


def _stop(
    turn: Turn, contract: ListedContract, place: Place, side: str, price: Price, last: Price | None
) -> Iterator[BotCommand]:
    """A stop lasts until the next whole hour, at which the clock stops anyway."""
    sign, until = SIGN[side], next_hour(turn.now)
    trigger = sign * (max(sign * price, sign * (price if last is None else last)) + STOP_DISTANCE)
    trigger -= trigger % contract.product.tick
    if contract.product.allows_stop and place.lowest <= trigger <= place.highest:
        stop = {"type": STOP, "stop_price": orders.amount(trigger), "valid_until": until}
        yield orders.enter(TAKERS[side], contract, place.area, side, trigger, BLOCK_QUANTITY, **stop)
