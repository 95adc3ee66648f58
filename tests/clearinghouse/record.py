"""A plain record of what was bid, traded and charged. It keeps no totals, and uses no code of the exchange.

Its rules are those of the manual, with the pre-defined risk set.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from fractions import Fraction
from typing import NamedTuple

QUARTER_HOUR = timedelta(minutes=15)
CENT, MILLIONTH = Fraction(1, 100), Fraction(1, 1_000_000)


def rounded(value, step):
    """Halves go away from zero."""
    return int(abs(value) / step + Fraction(1, 2)) * step * (-1 if value < 0 else 1)


class Delivery(NamedTuple):
    source: str
    """This is the name of a product or an auction."""
    currency: str
    start: datetime
    end: datetime

    @property
    def quarters(self):
        return (self.end - self.start) // QUARTER_HOUR

    @property
    def hours(self):
        return Fraction(self.quarters, 4)


@dataclass
class Fee:
    id: int
    subject: str
    """This is the name of a product or an auction or, for a monthly fee, the currency."""
    member: str | None
    amount: Fraction
    first_day: date
    last_day: date = date.max


class Period(NamedTuple):
    """Statements go by the month, and cash goes by the number of limit resets so far."""

    month: str
    resets: int


@dataclass
class Deal:
    """A deal is one side of a trade or of an execution."""

    member: str
    group: str
    area: str | None
    delivery: Delivery
    kind: str
    mw: Fraction
    price: Fraction
    fee: Fee | None
    made: Period
    undone: Period | None = None

    def __post_init__(self):
        self.mwh = self.mw * self.delivery.hours
        self.cash = self.price * self.mwh * (-1 if self.kind == "bought" else 1)


@dataclass
class Bid:
    member: str
    kind: str
    terms: dict
    is_left_out: bool = False

    @property
    def reserved(self):
        """A bid costs only where it buys at a positive price or sells at a negative one. A period is a quarter hour."""
        if self.kind == "block":
            return max(0, self.terms["price"] * Fraction(sum(self.terms["volumes"]), 4))
        worst = (max(0, *(price * mw for price, mw in curve["points"])) for curve in self.terms["curves"])
        return Fraction(sum(worst), 4)


class Order(NamedTuple):
    member: str
    delivery: Delivery
    side: str
    mw: Fraction
    price: Fraction

    @property
    def reserved(self):
        return max(0, self.price * self.mw * self.delivery.hours * (1 if self.side == "BUY" else -1))


class Record:
    def __init__(self, today, members):
        self.today, self.members, self.resets = today, members, 0
        self.deals, self.active_orders, self.bids, self.fees = [], [], {}, []
        self._monthly_fees = {}

    @property
    def period(self):
        return Period(f"{self.today:%Y-%m}", self.resets)

    def pass_midnight(self):
        for member in self.members:
            self._monthly_fees[self.period.month, member] = self._monthly_fee(self.period.month, member)
        self.today += timedelta(1)
        self.resets += 1

    def fee(self, subject, member):
        in_force = {f.member: f for f in self.fees if f.subject == subject and f.first_day <= self.today <= f.last_day}
        return in_force.get(member) or in_force.get(None)

    def add_deal(self, member, group, area, delivery, kind, mw, price):
        fee = self.fee(delivery.source, member)
        self.deals.append(Deal(member, group, area, delivery, kind, Fraction(mw), Fraction(price), fee, self.period))
        return self.deals[-1]

    def positions(self):
        """Give the MW bought, the MW sold and the cash, by member, group, area, currency and quarter hour."""
        rows = defaultdict(lambda: {"bought": 0, "sold": 0, "cash": 0})
        for deal in self.deals:
            if deal.area and not deal.undone:
                _, currency, start, _ = delivery = deal.delivery
                for number in range(delivery.quarters):
                    row = rows[deal.member, deal.group, deal.area, currency, start + number * QUARTER_HOUR]
                    row[deal.kind] += deal.mw
                    row["cash"] += deal.cash / delivery.quarters
        return dict(rows)

    def consumption(self):
        """Give what is used of each limit, by member and currency."""
        used = Counter()
        for order in self.active_orders:
            used[order.member, order.delivery.currency] += order.reserved
        for bid in self.bids.values():
            used[bid.member, "EUR"] += 0 if bid.is_left_out else bid.reserved
        for deal in self.deals:
            if deal.made.resets == self.resets:
                used[deal.member, deal.delivery.currency] -= deal.cash
            if deal.undone and deal.undone.resets == self.resets:
                used[deal.member, deal.delivery.currency] += deal.cash
        return used

    def lines(self, month):
        """Give the lines by member and currency, each as (kind, source, corrects, rate, trades, MWh, amount)."""
        postings = defaultdict(list)
        for deal in self.deals:
            sign = (deal.made.month == month) - (bool(deal.undone) and deal.undone.month == month)
            if not sign:
                continue
            source, currency, *_ = deal.delivery
            where = deal.member, currency, source, deal.made.month if sign < 0 else None
            postings[*where, deal.kind, None, None].append((sign * deal.mwh, sign * deal.cash))
            if fee := deal.fee:
                charge = rounded(fee.amount * deal.mwh, MILLIONTH)
                postings[*where, "fee", fee.id, fee.amount].append((sign * deal.mwh, -sign * charge))
        lines = defaultdict(list)
        for (member, currency, source, corrects, kind, _, rate), own in postings.items():
            lines[member, currency].append((kind, source, corrects, rate, len(own), *map(sum, zip(*own, strict=True))))
        for member in self.members:
            if fee := self._monthly_fee(month, member):
                lines[member, "EUR"].append(("monthly_fee", None, None, fee.amount, 0, None, -fee.amount))
        return lines

    def _monthly_fee(self, month, member):
        """The first day that ends with a fee in force sets it. Until then, it is the one that today will end with."""
        fixed = self._monthly_fees.get((month, member))
        return fixed or (self.fee("EUR", member) if month == self.period.month else None)
