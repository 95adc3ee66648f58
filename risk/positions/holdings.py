"""Positions are kept as holdings, one for each delivery that was traded, and are read by the quarter hour."""

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime, timedelta
from operator import add, itemgetter
from typing import Literal, NamedTuple, TypeAlias, get_args

from base.units import Cash, Quantity, rounded

Commodity: TypeAlias = Literal["power", "gas"]
Scope: TypeAlias = int | str
"""A commodity limit spans a product, which its id names, or a whole commodity."""

COMMODITIES: tuple[Commodity, ...] = get_args(Commodity)
MINUTE = timedelta(minutes=1)
QUARTER_MINUTES = 15
QUARTER = QUARTER_MINUTES * MINUTE
AUCTIONS = 0
"""A holding from any auction has this in place of a product's id."""


class Account(NamedTuple):
    """An account is a position's owner and place, with the commodity and the currency that were traded there."""

    member: str
    group: str
    area: str
    commodity: str
    currency: str


class Delivery(NamedTuple):
    """A delivery is the span of a contract, of a block or of an auction's period."""

    product: int
    end: datetime
    minutes: int

    @property
    def start(self) -> datetime:
        return self.end - self.minutes * MINUTE


class Totals(NamedTuple):
    """The quantities hold throughout a delivery, and the amounts are for the whole of it."""

    bought: Quantity = 0
    sold: Quantity = 0
    paid: Cash = 0
    received: Cash = 0

    @property
    def net(self) -> Quantity:
        return self.bought - self.sold

    @property
    def cash(self) -> Cash:
        return self.received - self.paid

    def plus(self, other: "Totals") -> "Totals":
        # Every trade comes here, and the class's own constructor takes twice as long.
        return tuple.__new__(Totals, map(add, self, other))


class Holding(NamedTuple):
    account: Account
    delivery: Delivery
    totals: Totals


class Quarter(NamedTuple):
    """A quarter is one account's position in the quarter hour from `start`, over all products and auctions."""

    start: datetime
    account: Account
    totals: Totals


def each_quarter(holdings: Iterable[Holding], *, start: datetime, end: datetime) -> Iterator[Quarter]:
    """Add holdings up for each quarter hour that begins from `start` and before `end`, by time and then account.

    A delivery that covers a part of a quarter hour counts for that part. The quarters' amounts add up to its own.
    """
    origin = ceil_to_quarter(start)
    at, last = 0, (ceil_to_quarter(end) - origin) // MINUTE
    waiting = [((span.start - origin) // MINUTE, span.minutes, account, totals) for account, span, totals in holdings]
    waiting.sort(key=itemgetter(0), reverse=True)
    running: list[tuple[int, int, Account, Totals]] = []
    while (running or waiting) and at < last:
        following = at + QUARTER_MINUTES
        while waiting and waiting[-1][0] < following:
            running.append(waiting.pop())
        running = [holding for holding in running if holding[0] + holding[1] > at]
        sums: dict[Account, list[int]] = {}
        for first, minutes, account, (bought, sold, paid, received) in running:
            since = at - first if at > first else 0
            until = following - first if following < first + minutes else minutes
            own = sums.get(account) or sums.setdefault(account, [0, 0, 0, 0])
            own[0] += bought * (until - since)
            own[1] += sold * (until - since)
            own[2] += paid * until // minutes - paid * since // minutes
            own[3] += received * until // minutes - received * since // minutes
        for account, (bought, sold, paid, received) in sorted(sums.items()):
            means = rounded(bought, QUARTER_MINUTES), rounded(sold, QUARTER_MINUTES)
            yield Quarter(origin + at * MINUTE, account, Totals(*means, paid, received))
        at = following


def ceil_to_quarter(instant: datetime) -> datetime:
    return floor_to_quarter(instant - MINUTE.resolution) + QUARTER


def floor_to_quarter(instant: datetime) -> datetime:
    instant = instant.astimezone(UTC)
    return instant.replace(minute=instant.minute - instant.minute % QUARTER_MINUTES, second=0, microsecond=0)
