"""Coupled books, written out or seeded, and the highest welfare that trying finds for them.

The trying has none of the solver's code. Its books have whole MW, so the best flows beside whole blocks are whole too.
"""

import random
from functools import cache
from itertools import combinations, product

from auctions.bids import Block, Book, Capacity, Linear, Terms
from base.units import CENT, ONE
from tests.auctions.clearing.books import book, m, points
from tests.auctions.clearing.brute_force import _can_all_be_positive, _options, _steps, fellows, obeys_groups


def coupled(steps, capacities, blocks=(), **terms):
    """Steps and blocks are those of `book`, each with its level first. A capacity is ("AB", MW), in every period."""
    bids = book("marginal", [step[1:] for step in steps], [block[1:] for block in blocks], **terms)
    periods = range(1, len(bids.terms.minutes) + 1)
    return Book(
        bids.terms,
        [order._replace(level=step[0]) for order, step in zip(bids.linear, steps, strict=True)],
        [order._replace(level=block[0]) for order, block in zip(bids.blocks, blocks, strict=True)],
        [Capacity(*ends, period, m(limit)) for ends, limit in capacities for period in periods],
    )


def seeded_network(seed, *, levels="ABC", unit=ONE):
    """Every two levels may have a border, so most have a cycle. Odd seeds have linked blocks."""
    rng = random.Random(seed)
    minutes = tuple(rng.choice([15, 20, 60]) for _ in range(rng.randint(1, 2)))
    terms, periods = Terms(-5 * ONE, 20 * ONE, CENT, 1000, "marginal", minutes), range(1, len(minutes) + 1)
    grid = rng.choice([CENT, ONE, 5 * ONE])

    def price():
        return rng.randrange(terms.floor, terms.cap + 1, grid)

    linear = []
    for level, sign in product(levels, (1, -1)):
        steps = {t: [(sign * rng.randint(1, 4) * unit, price()) for _ in range(rng.randint(0, 2))] for t in periods}
        curves = {period: points(each, terms.floor, terms.cap) for period, each in steps.items()}
        linear.append(Linear(len(linear) + 1, f"P{sign}", level, curves))
    blocks = []
    for n in range(1, rng.randint(2, 6)):
        parent = rng.choice(blocks) if seed % 2 and blocks and rng.random() < 0.6 else None
        sign, first = rng.choice([1, -1, -1]), rng.choice(periods)
        volumes = tuple(sign * rng.randint(t == first, 5) * unit for t in periods)
        level = parent.level if parent else rng.choice(levels)
        limit = (max if sign > 0 else min)(price(), price())
        blocks.append(Block(n, "B", level, parent and parent.id, limit, volumes))
    capacities = [
        Capacity(*ends, period, rng.randint(0, 3) * unit)
        for pair in combinations(levels, 2)
        for ends in (pair, pair[::-1])
        for period in periods
    ]
    return Book(terms, linear, blocks, capacities)


def best_of_whole_blocks(book):
    """Give the welfare, as price times volume times minutes, and the least flow times minutes that goes with it."""
    terms, blocks = book.terms, sorted(book.blocks)
    levels, periods = sorted({order.level for order in book.linear}), range(len(terms.minutes))
    cells, borders = list(product(periods, levels)), list(combinations(levels, 2))
    limits = {each[:3]: each.limit for each in book.capacities}

    def line(weights, constant=0):
        return [weights.get(cell, 0) for cell in cells], constant

    @cache
    def options(t, level, sale):
        own = book._replace(linear=[order for order in book.linear if order.level == level])
        return _options(terms, *_steps(own, t + 1), sale)

    @cache
    def best_flows(t, sales):
        """The best (welfare, less flow) of a period, and the conditions that it puts on prices."""
        best, spans = None, [range(-limits[b, a, t + 1], limits[a, b, t + 1] + 1, ONE) for a, b in borders]
        for flows in product(*spans):
            taken = dict(zip(levels, sales, strict=True))
            for (a, b), flow in zip(borders, flows, strict=True):
                taken[a], taken[b] = taken[a] - flow, taken[b] + flow
            found = [options(t, level, taken[level]) for level in levels]
            if all(found):
                merit = sum(value for ((value, _, _),) in found), -sum(map(abs, flows))
                best = max(best or (merit, flows, found), (merit, flows, found))
        if best is None:
            return None
        merit, flows, found = best
        lines = []
        for level, ((_, low, high),) in zip(levels, found, strict=True):
            lines += [line({(t, level): 1}, -low), line({(t, level): -1}, high)]
        for (a, b), flow, span in zip(borders, flows, spans, strict=True):
            lines += [line({(t, a): 1, (t, b): -1})] * (flow < span[-1])
            lines += [line({(t, a): -1, (t, b): 1})] * (flow > span[0])
        return merit, lines

    candidates = []
    for choice in product((0, 1), repeat=len(blocks)):
        taken = {block.id: block for block, ratio in zip(blocks, choice, strict=True) if ratio}
        if any(block.parent not in (None, *taken) for block in taken.values()) or not obeys_groups(blocks, taken):
            continue
        sales = [tuple(-sum(b.volumes[t] for b in taken.values() if b.level == z) for z in levels) for t in periods]
        if not all(found := [best_flows(t, sales[t]) for t in periods]):
            continue
        welfare, flow = (sum(terms.minutes[t] * found[t][0][k] for t in periods) for k in (0, 1))
        lines, family = [each for _, own in found for each in own], {n: [block] for n, block in taken.items()}
        for block in reversed(taken.values()):
            members = fellows(block, blocks) if block.loop else family[block.id]
            weights = {(t, block.level): -terms.minutes[t] * sum(b.volumes[t] for b in members) for t in periods}
            worth = sum(terms.minutes[t] * b.price * b.volumes[t] for b in members for t in periods)
            lines.append(line(weights, worth))
            if block.parent:
                family[block.parent] += members
            elif block == members[0]:
                welfare += worth
        candidates.append((welfare, flow, lines))
    return next((welfare, -flow) for welfare, flow, lines in sorted(candidates)[::-1] if _feasible(lines))


def _feasible(lines):
    """Eliminate all prices but two here, dropping repeated lines, which would otherwise multiply."""
    while len(lines[0][0]) > 2:
        rising, falling = [line for line in lines if line[0][0] > 0], [line for line in lines if line[0][0] < 0]
        rest = {(tuple(weights[1:]), constant) for weights, constant in lines if not weights[0]}
        for (up, a), (down, b) in product(rising, falling):
            weights = tuple(x * -down[0] + y * up[0] for x, y in zip(up[1:], down[1:], strict=True))
            rest.add((weights, a * -down[0] + b * up[0]))
        lines = list(rest)
    return _can_all_be_positive(lines)
