"""The most that a bid could cost. The session has prices from -10 to 20, and periods of one hour and of a quarter."""

import random
from itertools import pairwise, product

import pytest

from auctions.bids import Block, Linear, Terms
from auctions.cash.values import BidValuer
from base.units import ONE, millionths
from risk.cash_value import PREDEFINED, Parameters, Valuer

TERMS = Terms(-10 * ONE, 20 * ONE, ONE, ONE, "marginal", (60, 15))


def linear(*periods):
    curves = {n: tuple((p * ONE, v * ONE) for p, v in points) for n, points in enumerate(periods, 1)}
    return Linear(1, "P", "L", curves)


def block(price, *volumes):
    return Block(1, "P", "L", None, price * ONE, tuple(volume * ONE for volume in volumes))


STEPS = [(-10, 100), (3, 100), (3, 40), (10, 40), (10, 10), (20, 10)]


@pytest.mark.parametrize(
    ("bid", "changed", "value"),
    [
        (linear(STEPS), {}, 400),  # 40 MW at 10 costs more than 100 at 3, or 10 at the cap.
        (linear(STEPS, [(-10, 8), (20, 8)]), {}, 400 + 8 * 20 // 4),
        (linear([(-10, -5), (20, -5)]), {}, 50),  # A sale at the floor costs money.
        (linear([(-10, 0), (2, 0), (2, -5), (20, -5)]), {}, 0),
        (linear([(-10, 9), (4, 9), (4, -50), (20, -50)]), {}, 36),
        (linear([(-10, 9), (4, 9), (4, -50), (20, -50)]), {"a_order_sell_positive": 10}, 100),  # One side trades.
        (linear([(-10, 5), (20, 5)]), {"a_order_buy_positive": -100, "a_order_buy_negative": 100}, 0),
        (
            linear([(-10, 5), (20, 5)]),
            {"a_order_buy_positive": -1, "a_order_buy_negative": 1, "alpha_order_buy": 200},
            10,
        ),
        (block(7, 10, 4), {}, 7 * 11),
        (block(-7, 10, 4), {}, 0),
        (block(-7, 10, 4), {"a_order_buy_negative": -100}, 10 * 11),
        (block(-7, -10, 0), {}, 70),
        (block(7, -10, 0), {}, 0),
        (block(7, -10, 0), {"a_order_sell_positive": 50, "alpha_order_sell": 25}, "102.5"),
        (block(7, -10, 0), {"a_order_sell_positive": -100}, 0),  # A bid that may not trade earns nothing.
    ],
)
def test_a_bid_reserves_its_value_at_the_worst_price(bid, changed, value):
    assert BidValuer(PREDEFINED._replace(**changed), TERMS).held(bid).value == millionths(value)


def test_a_curve_reserves_the_most_that_an_order_for_its_volume_would_at_any_tick():
    dice = random.Random(19)
    for _ in range(200):
        parameters = Parameters(*(dice.randint(-200, 200) for _ in Parameters._fields))
        prices = [-10, *sorted(dice.sample(range(-9, 20), 3)), 20]
        steps = list(zip(pairwise(prices), sorted(dice.sample(range(-50, 50), 4), reverse=True), strict=True))
        orders = [(price, volume) for (low, high), volume in steps for price in range(low, high + 1)]
        ordered, traded = (
            [
                Valuer(parameters, 60).value(is_trade=flag, is_buy=v > 0, price=p * ONE, quantity=abs(v) * ONE)
                for p, v in orders
            ]
            for flag in (False, True)
        )

        held = BidValuer(parameters, TERMS).held(linear([(price, volume) for ends, volume in steps for price in ends]))

        assert held.value == max(0, *ordered)
        assert held.gross >= max(map(abs, ordered + traded))


def test_a_loop_holds_the_most_that_it_is_charged_at_any_prices_at_which_it_does_not_lose():
    """Both blocks have the same energy, so the worst prices are whole."""
    rng = random.Random(0)
    for _ in range(40):
        parameters = Parameters(*(rng.randint(-100, 100) * ("trade" in name) for name in Parameters._fields))
        bids = [(rng.randint(-10, 20), rng.choice([1, -1])) for _ in range(2)]
        trades, valuer = Valuer(parameters, 60), BidValuer(parameters, TERMS)
        charges = [
            sum(
                trades.value(is_trade=True, is_buy=sign > 0, price=price * ONE, quantity=ONE)
                for price, (_, sign) in zip(prices, bids, strict=True)
            )
            for prices in product(range(-10, 21), repeat=2)
            if sum(sign * (limit - price) for price, (limit, sign) in zip(prices, bids, strict=True)) >= 0
        ]
        pair = [valuer.stake(block(*bid, 0)._replace(id=n, loop=1)) for n, bid in enumerate(bids)]
        assert sum(held.value for held in valuer.held_together(pair).values()) == max(0, *charges)
