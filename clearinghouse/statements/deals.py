"""This module reads what counts in a month: each side of each trade and execution, and the lines that it adds to.

Statements and the lists behind their lines both come from here, so a list adds up to its line. All that is read stays
the same once the month has ended: trades, published results, the audit trail and the fees' past. Use a snapshot.
"""

import re
from collections.abc import Iterator
from datetime import datetime
from itertools import chain
from typing import Any, Literal, NamedTuple, cast

import msgspec
from django.db.models import QuerySet

from auctions.models import Result
from auctions.results.payments import Execution
from base.spans import Span
from base.units import Cash, Price, Quantity, energy_and_amount
from clearinghouse.statements.models import Fee
from clearinghouse.statements.months import MonthSpan, month_of
from clearinghouse.statements.schemas import LineKind
from clearinghouse.statements.tariff import AUCTION, PRODUCT, Rate, Source, Tariff
from markets.models import Product
from members.visibility import MemberSet
from trading.book.trade import UNDONE
from trading.history.revisions import trades_changed
from trading.models import Trade
from trading.queries import executed_in, trades_seen_by

SIDES: tuple[Literal["BUY", "SELL"], ...] = ("BUY", "SELL")
ROWS_IN_MEMORY = 2_000
IDS_IN_A_QUERY = 500
COLUMNS = ("id", "seq", "executed_at", "contract__product", "price", "quantity", "minutes", "buy_member", "sell_member")
LINE_ID = re.compile(
    r"(bought|sold|fee)(?:-([1-9]\d{0,17}))?-(product|auction)-([1-9]\d{0,17})(?:-of-(\d{4}-\d\d))?", re.ASCII
)


class LineKey(NamedTuple):
    """A key says which deals a line adds up. Its text is the line's id, which stays the same while the month runs."""

    kind: LineKind
    source: Source
    fee: int = 0
    corrects: str = ""

    def __str__(self) -> str:
        parts = (self.kind, self.fee, *self.source, self.corrects and f"of-{self.corrects}")
        return "-".join(str(part) for part in parts if part)

    @classmethod
    def read(cls, text: str) -> "LineKey | None":
        if not (found := LINE_ID.fullmatch(text)):
            return None
        return cls(cast(LineKind, found[1]), Source(found[3], int(found[4])), int(found[2] or 0), found[5] or "")


class Deal(NamedTuple):
    """A deal is one member's side of a trade or of an execution."""

    place: tuple[int, int]
    """This is the id of the trade or the session, and a number within it. One source's deals come in this order."""
    member: str
    currency: str
    source: Source
    side: Literal["BUY", "SELL"]
    at: datetime
    price: Price
    quantity: Quantity
    energy: int
    value: Cash
    rate: Rate | None
    corrects: str = ""
    """The trade was made in this earlier month, and is taken back now."""
    execution: Execution | None = None

    def postings(self) -> Iterator[tuple[LineKey, int, Cash]]:
        """Give each line that this deal adds to, with the energy and the amount that it adds."""
        sign = -1 if self.corrects else 1
        energy = sign * self.energy
        if self.side == "BUY":
            yield LineKey("bought", self.source, 0, self.corrects), energy, -sign * self.value
        else:
            yield LineKey("sold", self.source, 0, self.corrects), energy, sign * self.value
        if rate := self.rate:
            yield LineKey("fee", self.source, rate.id, self.corrects), energy, -sign * rate.charge(self.energy)


class Deals:
    """These are some members' deals in one month. They are read in batches, and never held all at once."""

    def __init__(self, span: MonthSpan, members: MemberSet) -> None:
        self._span, self._members = span, members
        fees = Fee.objects.filter(starts_at__lt=span.end)
        if not members.is_all:
            fees = fees.filter(member=None) | fees.filter(members.condition())
        self.tariff = Tariff(fee.rate for fee in fees)
        self._undone = {trade for trade, step in trades_changed(span.start, span.end).items() if step.state in UNDONE}
        self._products = {
            key: (Source(PRODUCT, key), currency) for key, currency in Product.objects.values_list("id", "currency")
        }

    def __iter__(self) -> Iterator[Deal]:
        trades = trades_seen_by(self._members)
        return chain(self._made(trades), self._taken_back(trades), self._auctioned(Result.objects.all()))

    def near(self, key: LineKey, *, first_id: int) -> Iterator[Deal]:
        """Give a line's deals from a trade or a session onward, among others of the same source."""
        if key.source.kind == AUCTION:
            return self._auctioned(Result.objects.filter(session__auction=key.source.id, session__gte=first_id))
        trades = trades_seen_by(self._members).filter(contract__product=key.source.id, id__gte=first_id)
        return self._taken_back(trades) if key.corrects else self._made(trades)

    def _made(self, trades: QuerySet[Trade]) -> Iterator[Deal]:
        """A trade that is undone in a later month still counts in this one."""
        rows = executed_in(trades, Span(self._span.start, self._span.end)).order_by("id").values_list(*COLUMNS)
        for row in rows.iterator(ROWS_IN_MEMORY):
            if row[0] not in self._undone:
                yield from self._sides(row, corrects="")

    def _taken_back(self, trades: QuerySet[Trade]) -> Iterator[Deal]:
        undone = sorted(self._undone)
        for start in range(0, len(undone), IDS_IN_A_QUERY):
            rows = trades.filter(id__in=undone[start : start + IDS_IN_A_QUERY], executed_at__lt=self._span.start)
            for row in rows.order_by("id").values_list(*COLUMNS):
                yield from self._sides(row, corrects=month_of(row[2]))

    def _sides(self, row: tuple[Any, ...], *, corrects: str) -> Iterator[Deal]:
        trade, seq, at, product, price, quantity, minutes, *members = row
        (source, currency), (energy, value) = self._products[product], energy_and_amount(price, quantity, minutes)
        for number, member in enumerate(members):
            if member in self._members:
                rate = self.tariff.rate(source, member, at, seq=seq)
                figures = at, price, quantity, energy, value
                yield Deal((trade, number), member, currency, source, SIDES[number], *figures, rate, corrects)

    def _auctioned(self, results: QuerySet[Result]) -> Iterator[Deal]:
        published = results.filter(published_at__gte=self._span.start, published_at__lt=self._span.end)
        rows = published.order_by("session_id").values_list(
            "session", "published_at", "session__auction", "session__currency"
        )
        for session, at, auction, currency in rows:
            assert at
            owners, text = Result.objects.values_list("members", "executions").get(session=session)
            source = Source(AUCTION, auction)
            for number, each in enumerate(msgspec.json.decode(text, type=list[Execution])):
                if (member := owners[each.portfolio]) not in self._members:
                    continue
                rate = self.tariff.rate(source, member, at, session=session)
                bought = each.bought, each.bought_energy, each.bought_amount
                for sells, (quantity, energy, value) in enumerate(
                    (bought, (each.sold, each.sold_energy, each.sold_amount))
                ):
                    if quantity:
                        place, figures = (session, 2 * number + sells), (at, each.price, quantity, energy, value)
                        yield Deal(place, member, currency, source, SIDES[sells], *figures, rate, "", each)
