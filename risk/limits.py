"""Which cash limit applies on a day (DFS170 3.2.4), and what a member has left of it (4.4)."""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

from base.units import Cash


class Limit(NamedTuple):
    """One of a member's limits in one currency. Both dates are inclusive; no end means for ever."""

    kind: str
    amount: Cash
    valid_from: date
    valid_to: date | None

    def covers(self, day: date) -> bool:
        return self.valid_from <= day <= (self.valid_to or date.max)


def initial_limit(limits: Iterable[Limit], *, day: date) -> Cash:
    covering = [limit for limit in limits if limit.covers(day)]
    # Any internal limit beats every external one, so an operator can raise a limit as well as cut it.
    candidates = [limit for limit in covering if limit.kind == "internal"] or covering
    return min((limit.amount for limit in candidates), default=0)


class Balance(NamedTuple):
    """A member's standing in one currency. Orders and trades are apart, so a reset revalues nothing."""

    initial: Cash = 0
    orders: Cash = 0
    trades: Cash = 0
    gross_orders: Cash = 0
    """What the active orders could come to, whatever the sign, as orders or once traded."""
    gross_trades: Cash = 0

    @property
    def consumption(self) -> Cash:
        return self.orders + self.trades

    @property
    def current(self) -> Cash:
        return self.initial - self.orders - self.trades

    @property
    def gross(self) -> Cash:
        return self.gross_orders + self.gross_trades


def is_acceptable(*, before: Cash, after: Cash) -> bool:
    """Whether an order may take the current limit from `before` to `after`."""
    return after >= 0 or after > before


def is_breach(*, before: Cash, after: Cash) -> bool:
    """Whether a change that stands, such as a trade, costs the member its active orders (5.3)."""
    return after < 0 and after < before
