"""The highest welfare that trying finds, straight from the rules and with none of the solver's code.

It tries every set of whole blocks, and in each it scales one child, with its descendants, to every ratio at which a
step is just filled or a family just breaks even. With several part-filled children the true optimum can be higher.
"""

from fractions import Fraction
from itertools import pairwise, product

from base.units import ONE


def obeys_groups(blocks, taken):
    """At most one block of an exclusive group is taken, and both of a loop or neither."""
    for block in blocks:
        count = sum(other.id in taken for other in fellows(block, blocks))
        if (block.exclusive and count > 1) or (block.loop and count == 1):
            return False
    return True


def fellows(block, blocks):
    def key(each):
        return each.portfolio, each.level, each.exclusive, each.loop

    return [other for other in blocks if key(other) == key(block)]


def best_welfare(book):
    """In currency units, for a book of one level."""
    terms, blocks = book.terms, sorted(book.blocks)
    periods = range(len(terms.minutes))
    steps = [_steps(book, period + 1) for period in periods]
    family = {block.id: fellows(block, blocks) if block.loop else [block] for block in blocks}
    for block in reversed(blocks):
        if block.parent:
            family[block.parent] += family[block.id]

    def surplus(members, ratios):
        """Its weight on each price, and its constant."""
        weights = [-sum(ratios[b.id] * b.volumes[t] for b in members) * terms.minutes[t] for t in periods]
        return weights, sum(ratios[b.id] * b.price * b.volumes[t] * terms.minutes[t] for b in members for t in periods)

    def at(line, prices):
        return sum(weight * price for weight, price in zip(line[0], prices, strict=True)) + line[1]

    def sale(ratios, period):
        return -sum(ratios[block.id] * block.volumes[period] for block in blocks)

    def critical(whole, child):
        without = whole | {block.id: 0 for block in family[child.id]}
        lines = [(sale(without, t) - net, sale(whole, t) - net) for t in periods for net in _nets(*steps[t])]
        if terms.price_rule == "lowest_cost":
            ends = [(surplus(f, without), surplus(f, whole)) for f in family.values() if child in f[1:]]
            for prices in product(*({price for price, _ in buys} or {0} for buys, _ in steps)):
                lines += [(at(none, prices), at(full, prices)) for none, full in ends]
        return {Fraction(none, none - full) for none, full in lines if none * full < 0}

    def candidates():
        for choice in product((0, 1), repeat=len(blocks)):
            whole = {block.id: ratio for block, ratio in zip(blocks, choice, strict=True)}
            if not obeys_groups(blocks, {key for key, ratio in whole.items() if ratio}):
                continue
            if all(whole[block.id] <= whole.get(block.parent, 1) for block in blocks):
                yield whole
                for child in blocks:
                    for ratio in critical(whole, child) if child.parent and whole[child.id] else ():
                        yield whole | {block.id: ratio * whole[block.id] for block in family[child.id]}

    best = 0
    for ratios in candidates():
        options = [_options(terms, *steps[t], sale(ratios, t)) for t in periods]
        own = surplus(blocks, ratios)[1]
        for choice in product(*options):
            welfare = own + sum(minutes * value for minutes, (value, _, _) in zip(terms.minutes, choice, strict=True))
            if welfare <= best:
                continue
            lines = []
            for block in blocks:
                weights, constant = surplus(family[block.id], ratios)
                lines.append((weights, constant))
                if terms.price_rule == "marginal" and block.parent and ratios[block.id] < ratios[block.parent]:
                    lines.append(([-weight for weight in weights], -constant))
            for t, (_, low, high) in enumerate(choice):
                lines += [([int(k == t) for k in periods], -low), ([-int(k == t) for k in periods], high)]
            if _can_all_be_positive(lines):
                best = welfare
    return Fraction(best, 60 * ONE * ONE)


def _steps(book, period):
    buys, sells = [], []
    for curve in (order.curves[period] for order in book.linear if period in order.curves):
        buys.append((book.terms.cap, max(curve[-1][1], 0)))
        sells.append((book.terms.floor, max(-curve[0][1], 0)))
        for (price, before), (_, after) in pairwise(curve):
            buys.append((price, max(before, 0) - max(after, 0)))
            sells.append((price, max(-after, 0) - max(-before, 0)))
    return sorted((step for step in buys if step[1]), reverse=True), sorted(step for step in sells if step[1])


def _nets(buys, sells):
    """Net purchases at which no step is part filled."""
    return {
        sum(volume for _, volume in buys[:bought]) - sum(volume for _, volume in sells[:sold])
        for bought in range(len(buys) + 1)
        for sold in range(len(sells) + 1)
    }


def _options(terms, buys, sells, sale):
    """Each (welfare, lowest price, highest price) that the steps allow beside the blocks' net sale."""
    fitting = {}
    for price in {terms.floor, terms.cap, *(price for price, _ in buys + sells)}:
        wanted, offered = [step for step in buys if step[0] >= price], [step for step in sells if step[0] <= price]
        bought = min(sum(volume for _, volume in wanted), sale + sum(volume for _, volume in offered))
        must_buy = sum(volume for limit, volume in buys if limit > price) * (terms.price_rule == "marginal")
        must_sell = sum(volume for limit, volume in sells if limit < price) * (terms.price_rule == "marginal")
        if bought >= must_buy and bought - sale >= must_sell:
            fitting.setdefault(_value(wanted, bought) - _value(offered, bought - sale), []).append(price)
    if terms.price_rule == "lowest_cost":
        return [(value, max(prices), max(prices)) for value, prices in fitting.items()]
    return [(value, min(prices), max(prices)) for value, prices in fitting.items()]


def _value(steps, volume):
    value = 0
    for price, size in steps:
        value += price * min(size, volume)
        volume -= min(size, volume)
    return value


def _can_all_be_positive(lines):
    """Or zero. Fourier-Motzkin elimination."""
    for k in range(len(lines[0][0])):
        rising, falling = [line for line in lines if line[0][k] > 0], [line for line in lines if line[0][k] < 0]
        lines = [line for line in lines if not line[0][k]] + [
            ([x * -down[k] + y * up[k] for x, y in zip(up, down, strict=True)], a * -down[k] + b * up[k])
            for (up, a), (down, b) in product(rising, falling)
        ]
    return all(constant >= 0 for _, constant in lines)
