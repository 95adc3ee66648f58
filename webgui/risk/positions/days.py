"""This module reads the positions of a delivery day, and adds them up."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from django.db.models import QuerySet

from base.clock import midnight, trading_day
from base.units import CENT, ONE, Price, readable_price, rounded
from journal.database import snapshot
from markets import gas
from markets.listing import ListedContract
from markets.quarters import QUARTERS_PER_HOUR
from risk.models import Position
from risk.positions import queries
from risk.positions.holdings import Account, Quarter, Totals

MAX_ROWS = 10_000
"""A page shows a day with at most this many positions in one commodity."""


class Sum(NamedTuple):
    """A sum adds up quarter hours, for one account or, with no account, for all of them in its currency."""

    account: Account | None
    currency: str
    totals: Totals
    tick: Price

    @property
    def bought(self) -> int:
        """Like `sold` and `net`, this is in millionths of a MWh."""
        return rounded(self.totals.bought, QUARTERS_PER_HOUR)

    @property
    def sold(self) -> int:
        return rounded(self.totals.sold, QUARTERS_PER_HOUR)

    @property
    def net(self) -> int:
        return self.bought - self.sold

    @property
    def buy_price(self) -> str | None:
        return self._average(self.totals.paid, self.totals.bought)

    @property
    def sell_price(self) -> str | None:
        return self._average(self.totals.received, self.totals.sold)

    def _average(self, amount: int, quantity: int) -> str | None:
        if not quantity:
            return None
        return readable_price(rounded(amount * QUARTERS_PER_HOUR * ONE, quantity * self.tick) * self.tick, self.tick)


@dataclass(frozen=True)
class Day:
    commodity: str
    start: datetime
    end: datetime
    quarters: list[Quarter]
    """If there are more than were asked for, this has one too many."""

    @property
    def is_too_large(self) -> bool:
        return len(self.quarters) > MAX_ROWS

    @cached_property
    def account_sums(self) -> list[Sum]:
        of_account: dict[Account, Totals] = defaultdict(Totals)
        for _, account, totals in self.quarters:
            of_account[account] = of_account[account].plus(totals)
        return [sum_of(*item) for item in sorted(of_account.items())]

    @property
    def currency_sums(self) -> list[Sum]:
        found: dict[str, Sum] = {}
        for own in self.account_sums:
            so_far = found[own.currency].totals if own.currency in found else Totals()
            found[own.currency] = own._replace(account=None, totals=so_far.plus(own.totals))
        return [found[currency] for currency in sorted(found)]

    @property
    def sums(self) -> list[Sum]:
        """Give each account's sum, and then a total for each currency that has several accounts."""
        accounts = Counter(own.currency for own in self.account_sums)
        return [*self.account_sums, *(total for total in self.currency_sums if accounts[total.currency] > 1)]


def sum_of(account: Account, totals: Totals) -> Sum:
    """Average prices are shown to the cent for power, and to a tenth of it for gas."""
    return Sum(account, account.currency, totals, CENT if account.commodity == "power" else CENT // 10)


def read(rows: QuerySet[Position], commodity: str, day: date, *, at_most: int) -> Day:
    """Read a gas day, or for power a calendar day at the exchange."""
    start, end = map(gas.day_start if commodity == "gas" else midnight, (day, day + timedelta(days=1)))
    with snapshot():
        quarters = queries.iterate_quarters(rows.filter(commodity=commodity), start=start, end=end)
        return Day(commodity, start, end, list(islice(quarters, at_most + 1)))


def day_of(contract: ListedContract) -> date:
    """Give the day in which a contract's delivery starts."""
    schedule = contract.product.schedule
    return (schedule.day_of if isinstance(schedule, gas.GasSchedule) else trading_day)(contract.delivery_start)
