"""Which cash limit applies on a day (DFS170 3.2.4), and what a member has left of it (4.4)."""

from collections.abc import Iterable
from datetime import date, datetime
from typing import NamedTuple

import msgspec

from base.units import Cash


class Limit(NamedTuple):
    """One of a member's limits in one currency. Both dates are inclusive; no end means for ever."""

    kind: str
    amount: Cash
    valid_from: date
    valid_to: date | None
    id: int = 0

    def covers(self, day: date) -> bool:
        return self.valid_from <= day <= (self.valid_to or date.max)


def applied(limits: Iterable[Limit], *, day: date) -> list[Limit]:
    """The minimal rule's choice: none, one, or several of one kind and amount."""
    covering = [limit for limit in limits if limit.covers(day)]
    # Any internal limit beats every external one, so an operator can raise a limit as well as cut it.
    candidates = [limit for limit in covering if limit.kind == "internal"] or covering
    lowest = min((limit.amount for limit in candidates), default=0)
    return [limit for limit in candidates if limit.amount == lowest]


def initial_limit(limits: Iterable[Limit], *, day: date) -> Cash:
    return next((limit.amount for limit in applied(limits, day=day)), 0)


class Balance(msgspec.Struct, frozen=True, gc=False):
    """A balance is a member's cash in one currency. Orders and trades are apart, so a reset revalues nothing."""

    initial: Cash = 0
    orders: Cash = 0
    """This includes the auctions' bids, as `trades` includes their executions."""
    trades: Cash = 0
    gross_orders: Cash = 0
    """What the active orders could come to, whatever the sign, as orders or once traded."""
    gross_trades: Cash = 0
    chosen_on: date | None = None
    """The day for which `initial` was chosen. Over a weekend with no reset, that is still Friday."""
    warned_at: datetime | None = None
    is_breached: bool = False
    """A breach has not yet hibernated all of the orders. None of them trades meanwhile."""

    @property
    def consumption(self) -> Cash:
        return self.orders + self.trades

    @property
    def current(self) -> Cash:
        return self.initial - self.orders - self.trades

    @property
    def gross(self) -> Cash:
        return self.gross_orders + self.gross_trades

    def has_used(self, percent: int) -> bool:
        return self.consumption > 0 and self.consumption * 100 >= self.initial * percent


def is_acceptable(*, before: Cash, after: Cash) -> bool:
    """Whether an order may take the current limit from `before` to `after`."""
    return after >= 0 or after > before


def is_breach(*, before: Cash, after: Cash) -> bool:
    """Whether a change that stands, such as a trade, costs the member its active orders (5.3)."""
    return after < 0 and after < before
