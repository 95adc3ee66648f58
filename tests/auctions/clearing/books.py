"""Books written in currency units and MW, and seeded small ones."""

import random

from auctions.bids import Block, Book, Linear, Terms
from base.units import CENT, ONE, millionths

RULES = ("marginal", "lowest_cost")


def m(number):
    return millionths(str(number))


def points(steps, floor, cap):
    """The curve of (volume, price) steps in millionths. Its buy steps must not be dearer than its sell steps."""
    volume = sum(size for size, _ in steps if size > 0)
    curve = [(floor, volume)]
    for size, price in sorted(steps, key=lambda step: step[1]):
        curve += [(price, volume), (price, volume - abs(size))]
        volume -= abs(size)
    return (*curve, (cap, volume))


def book(rule, steps=(), blocks=(), *, floor=0, cap=20, minutes=(60,)):
    """A step is (volume, price) or (volume, price, period), in a portfolio of its own: P1, P2 and so on.

    A block is (volume or volumes, price) or (volume or volumes, price, parent), with ids from 1. Sales are negative.
    """
    terms = Terms(m(floor), m(cap), CENT, 1000, rule, minutes)
    linear = [
        Linear(n, f"P{n}", "L", {(*period, 1)[0]: points([(m(volume), m(price))], terms.floor, terms.cap)})
        for n, (volume, price, *period) in enumerate(steps, 1)
    ]
    bids = [
        Block(n, "B", "L", (*parent, None)[0], m(price), tuple(map(m, size if isinstance(size, tuple) else [size])))
        for n, (size, price, *parent) in enumerate(blocks, 1)
    ]
    return Book(terms, linear, bids)


def seeded(seed, rule):
    """Coarse numbers on even seeds, so that ties and exact fits are common."""
    rng = random.Random(seed)
    floor, cap = rng.choice([(0, 20), (-10, 10), (-500, 4000)])
    minutes = tuple(rng.choice([15, 60, 60, 180, 300]) for _ in range(rng.choice([1, 2, 2, 3])))
    terms = Terms(floor * ONE, cap * ONE, CENT, 1000, rule, minutes)
    price_grid, volume_grid = (CENT, ONE // 10) if seed % 2 else (2 * ONE, ONE)

    def price(low=0, high=20):
        if rng.random() < 0.05:
            return rng.choice([terms.floor, terms.cap])
        return (max(floor, -10) * ONE) + rng.randrange(low * ONE, high * ONE + 1, price_grid)

    def volume(most):
        return rng.randrange(volume_grid, most * ONE + 1, volume_grid)

    linear = []
    for n in range(1, 4):
        curves = {}
        for period in range(1, len(minutes) + 1):
            if rng.random() < 0.8:
                prices = sorted(price() for _ in range(rng.randint(1, 2)))
                buying = len(prices) if n == 1 else rng.randint(0, len(prices))
                steps = [(volume(10) if k < buying else -volume(5), limit) for k, limit in enumerate(prices)]
                curves[period] = points(steps, terms.floor, terms.cap)
        linear.append(Linear(n, f"P{n}", "L", curves))
    blocks = []
    for n in range(1, rng.randint(2, 6)):
        if blocks and rng.random() < 0.1:
            blocks.append(rng.choice(blocks)._replace(id=n))
            continue
        sign = 1 if rule == "marginal" and rng.random() < 0.3 else -1
        first = rng.randrange(len(minutes))
        volumes = tuple(sign * volume(10) if k == first or rng.random() < 0.5 else 0 for k in range(len(minutes)))
        parent = rng.choice(blocks).id if blocks and rng.random() < 0.5 else None
        blocks.append(Block(n, "B", "L", parent, price(8, 20) if sign > 0 else price(0, 12), volumes))
    return Book(terms, linear, blocks)


def grouped(bids, **numbers):
    """Give blocks their groups: `exclusive=[1, 1, None]` or `loop=[…]`, with a number for each block."""
    blocks = list(bids.blocks)
    for name, each in numbers.items():
        blocks = [block._replace(**{name: number}) for block, number in zip(blocks, each, strict=True)]
    return bids._replace(blocks=blocks)


def with_batteries(bids, seed):
    """Keep up to three of a seeded book's blocks, and add a loop and an exclusive group, both numbered 1."""
    rng, terms = random.Random(seed), bids.terms
    blocks, periods = list(bids.blocks[:3]), range(len(terms.minutes))
    levels, signs = sorted(bids.levels()), (1, -1, -1) if terms.price_rule == "marginal" else (-1,)

    def add(level, sign, **group):
        first, low = rng.choice(periods), max(terms.floor, -10 * ONE)
        volumes = tuple(sign * rng.randint(1, 3) * ONE * (t == first or rng.random() < 0.3) for t in periods)
        price = low + (max if sign > 0 else min)(rng.randint(0, 20), rng.randint(0, 20)) * ONE
        blocks.append(Block(len(blocks) + 1, "B", level, None, price, volumes, **group))

    level = rng.choice(levels)
    for sign in (signs[0], rng.choice(signs)):
        add(level, sign, loop=1)
    level = rng.choice(levels)
    for _ in range(rng.randint(2, 3)):
        add(level, rng.choice(signs), exclusive=1)
    return bids._replace(blocks=blocks)


def shuffled(book, seed):
    rng = random.Random(seed)
    linear = [
        order._replace(curves=dict(rng.sample(list(order.curves.items()), len(order.curves)))) for order in book.linear
    ]
    return Book(book.terms, rng.sample(linear, len(linear)), rng.sample(list(book.blocks), len(book.blocks)))
