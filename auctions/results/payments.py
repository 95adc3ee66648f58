"""What each portfolio trades and pays: price times volume times the period's real hours."""

from collections import Counter, defaultdict
from collections.abc import Mapping

import msgspec

from auctions.bids import Book
from auctions.outcome import Outcome
from base.units import ONE, Cash, Price, Quantity


class Execution(msgspec.Struct, frozen=True, array_like=True):
    """A portfolio's curve and blocks together, in one level and period. Energy is in millionths of a MWh."""

    portfolio: str
    level: str
    period: int
    price: Price
    bought: Quantity
    sold: Quantity
    bought_energy: int
    sold_energy: int
    bought_amount: Cash
    sold_amount: Cash

    @property
    def payment(self) -> Cash:
        """Received if positive, and paid if negative."""
        return self.sold_amount - self.bought_amount


def executions(book: Book, outcome: Outcome) -> list[Execution]:
    """By level, period and portfolio. Each period's payments and congestion income add up to exactly 0."""
    blocks = {block.id: block for block in book.blocks}
    traded = [(curve.portfolio, curve.level, curve.period, curve.volume) for curve in outcome.curves]
    for result in outcome.blocks:
        block = blocks[result.id]
        traded += [(block.portfolio, block.level, n, volume) for n, volume in enumerate(result.volumes, 1) if volume]
    sides = defaultdict[tuple[str, int, bool], Counter[str]](Counter)
    for portfolio, level, period, volume in traded:
        if volume:
            sides[level, period, volume > 0][portfolio] += abs(volume)
    found = []
    for each in outcome.periods:
        if each.price is not None:
            minutes = book.terms.minutes[each.period - 1]
            volumes = [sides[each.level, each.period, buys] for buys in (True, False)]
            energies = [_shares(side, minutes, 60) for side in volumes]
            amounts = [_shares(side, each.price * minutes, 60 * ONE) for side in volumes]
            for name in sorted(volumes[0] | volumes[1]):
                figures = (column[name] for column in (*volumes, *energies, *amounts))
                found.append(Execution(name, each.level, each.period, each.price, *figures))
    return _balanced_across_borders(found, book, outcome)


def _balanced_across_borders(found: list[Execution], book: Book, outcome: Outcome) -> list[Execution]:
    """Levels that exchange power round their amounts apart, which can leave a period a few millionths out.

    Those go to the sellers in these levels, first to the ones whom rounding has moved furthest the other way.
    """
    ends = {(level, each.period) for each in outcome.flows if each.flow for level in (each.source, each.target)}
    spare = Counter[int]()
    for flow in outcome.flows:
        spare[flow.period] -= flow.congestion_income
    sellers = defaultdict[int, list[tuple[int, int]]](list)
    for place, each in enumerate(found):
        if (each.level, each.period) in ends:
            spare[each.period] -= each.payment
            if each.sold:
                exact = each.sold * each.price * book.terms.minutes[each.period - 1]
                sellers[each.period].append((each.sold_amount * 60 * ONE - exact, place))
    for period, lines in sellers.items():
        share, rest = divmod(spare[period], len(lines))
        for rank, (_, place) in enumerate(sorted(lines)):
            amount = found[place].sold_amount + share + (rank < rest)
            found[place] = msgspec.structs.replace(found[place], sold_amount=amount)
    return found


def _shares(volumes: Mapping[str, Quantity], factor: int, divisor: int) -> Counter[str]:
    """Each volume times a fraction. What is finer than a millionth goes to the largest remainders.

    Both sides of a period then come to the same total, which rounding each line would not give.
    """
    exact = {name: volume * abs(factor) for name, volume in volumes.items()}
    shares = {name: amount // divisor for name, amount in exact.items()}
    left = (sum(exact.values()) + divisor // 2) // divisor - sum(shares.values())
    for name in sorted(exact, key=lambda name: (-(exact[name] % divisor), name))[:left]:
        shares[name] += 1
    return Counter({name: share if factor >= 0 else -share for name, share in shares.items()})
