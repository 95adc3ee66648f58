"""This module adds up what members have traded for a period's deliveries, in both markets. Use a snapshot.

Amounts and fees are worked out for each trade as a statement does, and an undone trade counts for nothing.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from itertools import starmap
from typing import NamedTuple

import msgspec
from django.db.models import QuerySet

from auctions.models import Result, Session
from auctions.results.payments import Execution
from base.units import Cash, Quantity, energy_and_amount
from clearinghouse.statements.models import Fee
from clearinghouse.statements.tariff import AUCTION, PRODUCT, Rate, Source, Tariff
from journal.models import AuditEntry
from markets.kinds import commodity_of
from markets.models import Contract, DeliveryArea
from members.visibility import MemberSet
from risk.positions.holdings import MINUTE
from sandbox.score import refusals
from sandbox.score.period import Period
from trading import models
from trading.book.trade import COLUMNS, UNDONE, Trade
from trading.queries import trades_seen_by

MAX_TRADES = 100_000
"""One request reads at most this many trades and executions."""


class Market(NamedTuple):
    """A market has one reference price for each quarter hour."""

    market_area: str
    commodity: str
    currency: str


class Slot(NamedTuple):
    """A slot is a delivery in one delivery area. The area is empty for an auction's level that has none."""

    area: str
    market: Market
    start: datetime
    minutes: int


@dataclass(slots=True)
class Sums:
    """The quantities hold throughout a slot. The energies are in millionths of a MWh."""

    trades: int = 0
    bought: Quantity = 0
    sold: Quantity = 0
    bought_energy: int = 0
    sold_energy: int = 0
    paid: Cash = 0
    received: Cash = 0
    fees: Cash = 0

    def add(self, is_sale: bool, quantity: Quantity, energy: int, amount: Cash, rate: Rate | None) -> None:
        self.trades += 1
        self.fees -= rate.charge(energy) if rate else 0
        if is_sale:
            self.sold, self.sold_energy = self.sold + quantity, self.sold_energy + energy
            self.received += amount
        else:
            self.bought, self.bought_energy = self.bought + quantity, self.bought_energy + energy
            self.paid += amount


@dataclass
class Dealings:
    """These are one member's dealings."""

    with_others: defaultdict[Slot, Sums] = field(default_factory=lambda: defaultdict(Sums))
    with_itself: defaultdict[Slot, Sums] = field(default_factory=lambda: defaultdict(Sums))
    volume: Counter[tuple[int, str]] = field(default_factory=Counter)
    turnover: Counter[tuple[int, str]] = field(default_factory=Counter)
    """`volume` and `turnover` are the member's share of the statistics of each contract in each market area."""

    def slots(self) -> Iterator[tuple[Slot, Sums]]:
        yield from self.with_others.items()
        yield from self.with_itself.items()

    def note_price(self, trade: Trade) -> None:
        for market_area in trade.market_areas if trade.sets_price else ():
            self.volume[trade.contract_id, market_area] += trade.quantity
            self.turnover[trade.contract_id, market_area] += trade.price * trade.quantity


def published_results(period: Period) -> QuerySet[Result]:
    """Give the published results that deliver in the period, the earliest publication first."""
    results = Result.objects.filter(session__state=Session.State.PUBLISHED, session__delivery_end__gt=period.start)
    if period.end:
        results = results.filter(session__delivery_start__lt=period.end)
    return results.select_related("session").defer("outcome", "executions", "curves").order_by("published_at", "pk")


def market_areas() -> dict[str, str]:
    """Give the market area of each delivery area, also of a deleted one."""
    return dict(DeliveryArea.objects.values_list("code", "market_area"))


def read(members: MemberSet, period: Period) -> tuple[defaultdict[str, Dealings], Period]:
    """Give each member's dealings, and the period drawn out to the end of their last delivery, which needs prices."""
    reader = _Reader(members, period)
    reader.read_trades()
    reader.read_auctions()
    slots = (slot for own in reader.found.values() for slot, _ in own.slots())
    end = period.end and max([period.end, *(slot.start + slot.minutes * MINUTE for slot in slots)])
    reader.read_shares_outside(delivered_in := Period(period.start, end))
    return reader.found, delivered_in


class _Reader:
    def __init__(self, members: MemberSet, period: Period) -> None:
        self.found = defaultdict[str, Dealings](Dealings)
        self._members, self._period, self._count = members, period, 0
        self._tariff, self._market_areas = Tariff(fee.rate for fee in Fee.objects.all()), market_areas()

    def read_trades(self) -> None:
        contracts = Contract.objects.filter(self._period.condition("delivery_start"))
        rows = self._trades_in(contracts)
        columns = "id", "product", "product__kind", "product__currency", "delivery_start"
        terms = {
            key: (Source(PRODUCT, product), commodity_of(kind), currency, start)
            for key, product, kind, currency, start in contracts.filter(id__in=rows.values("contract")).values_list(
                *columns
            )
        }
        for trade in starmap(Trade, rows.values_list(*COLUMNS).iterator()):
            source, commodity, currency, start = terms[trade.contract_id]
            energy, amount = energy_and_amount(trade.price, trade.quantity, trade.minutes)
            sides = (False, trade.buy_member_id, trade.buy_area_id), (True, trade.sell_member_id, trade.sell_area_id)
            for is_sale, member, area in sides:
                if member not in self._members:
                    continue
                own = self.found[member]
                slot = Slot(area, Market(self._market_areas[area], commodity, currency), start, trade.minutes)
                rate = self._tariff.rate(source, member, trade.executed_at, seq=trade.seq)
                sums = (own.with_itself if trade.is_self_trade else own.with_others)[slot]
                sums.add(is_sale, trade.quantity, energy, amount, rate)
                own.note_price(trade)

    def read_shares_outside(self, delivered_in: Period) -> None:
        """Contracts that start outside the period give prices too, and a member's own trades must not move those."""
        contracts = delivered_in.contracts_delivering().exclude(self._period.condition("delivery_start"))
        for trade in starmap(Trade, self._trades_in(contracts).values_list(*COLUMNS).iterator()):
            for member in (trade.buy_member_id, trade.sell_member_id):
                if member in self._members:
                    self.found[member].note_price(trade)

    def read_auctions(self) -> None:
        """The made-up session from before the demo was founded is left out, so that every member starts from zero."""
        founded_at = AuditEntry.objects.order_by("at").values_list("at", flat=True).first()
        for result in published_results(self._period).filter(published_at__gte=founded_at or self._period.start):
            if any(member in self._members for member in result.members.values()):
                self._read_executions(result)

    def _read_executions(self, result: Result) -> None:
        session, at = result.session, result.published_at
        source, periods = Source(AUCTION, session.auction_id), session.periods
        assert at
        for each in msgspec.json.decode(result.executions, type=list[Execution]):
            member, (start, _) = result.members[each.portfolio], periods[each.period - 1]
            if member not in self._members or not self._period.covers(start):
                continue
            self._note(1)
            area = result.areas.get(each.level, "")
            market = Market(self._market_areas.get(area, ""), result.commodity, session.currency)
            sums = self.found[member].with_others[Slot(area, market, start, session.minutes[each.period - 1])]
            rate = self._tariff.rate(source, member, at, session=session.id)
            if each.bought:
                sums.add(False, each.bought, each.bought_energy, each.bought_amount, rate)
            if each.sold:
                sums.add(True, each.sold, each.sold_energy, each.sold_amount, rate)

    def _trades_in(self, contracts: QuerySet[Contract]) -> QuerySet[models.Trade]:
        rows = trades_seen_by(self._members).filter(contract__in=contracts).exclude(state__in=UNDONE)
        self._note(rows[: MAX_TRADES + 1].count())
        return rows

    def _note(self, count: int) -> None:
        self._count += count
        if self._count > MAX_TRADES:
            raise refusals.SCORE_TOO_LARGE(limit=MAX_TRADES)
