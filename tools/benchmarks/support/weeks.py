"""Seeded weeks of a reserve auction."""

import random

from auctions.bids import Block, Book, Linear, Points, PriceRule, Terms
from base.units import CENT, ONE

PERIODS = 42
LEVELS = ("DLH", "LFS")
BLOCKS = 400
TENTH = ONE // 10


def week(seed: int, rule: PriceRule, *, scale: int = 1) -> Book:
    """`scale` multiplies the number of blocks and the demand."""
    rng = random.Random(seed)
    terms = Terms(0, 20 * ONE, CENT, TENTH, rule, (240,) * PERIODS)
    linear, blocks = [], list[Block]()
    for number, level in enumerate(LEVELS, 1):
        curves = {period: _demand(rng, terms, scale) for period in range(1, PERIODS + 1)}
        linear.append(Linear(number, "BUYER", level, curves))
        end = len(blocks) + BLOCKS * scale
        while len(blocks) < end:
            # One in eight has 3.5 blocks on average, which puts a third of the blocks in families.
            size = rng.randint(2, 5) if rng.random() < 1 / 8 else 1
            first, portfolio = len(blocks) + 1, f"SELLER{rng.randrange(20)}"
            for block_id in range(first, min(first + size, end + 1)):
                parent = rng.randrange(first, block_id) if block_id > first else None
                blocks.append(Block(block_id, portfolio, level, parent, rng.randint(100, 1500) * CENT, _volumes(rng)))
    return Book(terms, linear, blocks)


def _demand(rng: random.Random, terms: Terms, scale: int) -> Points:
    count, tenths = rng.randint(3, 5), rng.randint(1000, 2000)
    volumes = [tenths, *sorted(rng.sample(range(1, tenths), count - 1), reverse=True), 0]
    points = [(terms.floor, tenths * TENTH * scale)]
    for step, cents in enumerate(sorted(rng.sample(range(200, 2000), count))):
        points += [(cents * CENT, volume * TENTH * scale) for volume in volumes[step : step + 2]]
    return (*points, (terms.cap, 0))


def _volumes(rng: random.Random) -> tuple[int, ...]:
    length = PERIODS if rng.random() < 0.03 else rng.randint(1, 6)
    start, volume = rng.randint(0, PERIODS - length), rng.randint(10, 200) * TENTH
    return tuple(-volume if start <= period < start + length else 0 for period in range(PERIODS))
