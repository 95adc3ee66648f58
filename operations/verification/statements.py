"""This module works out the issued statements again, in fractions and with no rule of the code that made them."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from fractions import Fraction
from math import floor
from typing import Any
from zoneinfo import ZoneInfo

from django.conf import settings

from auctions.models import Result
from clearinghouse.statements.models import Fee, IssuedMonth, StoredStatement
from journal.models import AuditEntry, Head
from members.models import Member
from operations.housekeeping import BOTS
from trading.models import Trade

MILLION = 10**6
UNDOINGS = ("trade.recall_granted", "trade.cancelled")
TRADE_COLUMNS = ("id", "seq", "executed_at", "price", "quantity", "minutes", "buy_member", "sell_member")
PRODUCT_COLUMNS = ("contract__product__name", "contract__product__currency")
SUMS = ("energy", "fees", "rounding", "total")

Lines = defaultdict[tuple[str, str], Counter[tuple[Any, ...]]]
"""For each member and currency, this has the figures of each kind of line: its trades, its MWh and its amount."""


def differences() -> Iterator[str]:
    """Call this in a snapshot."""
    end = None
    for month in IssuedMonth.objects.order_by("starts_at"):
        if end not in (None, month.starts_at):
            yield f"The statements of {month.month} do not start where those before them end."
        end = month.ends_at
        yield from _Month(month).differences()


class _Month:
    def __init__(self, row: IssuedMonth) -> None:
        self._row, self._zone = row, ZoneInfo(settings.TIME_ZONE)
        self._lines: Lines = defaultdict(Counter)
        self._income = Counter[str]()
        self._fees = defaultdict[tuple[Any, ...], list[Any]](list)
        for fee in Fee.objects.values("product__name", "auction__name", *(f.attname for f in Fee._meta.fields)):
            self._fees[fee["product__name"], fee["auction__name"], fee["currency"], fee["member_id"]].append(fee)

    def differences(self) -> Iterator[str]:
        self._add_trades()
        self._add_auctions()
        self._add_congestion_income()
        self._add_monthly_fees()
        head, month = Head.objects.get(), self._row.month
        # A sandbox deletes the trades among its bots. Their statements must still add up, alone and with the others.
        exempt = BOTS if head.is_sandbox and head.counters.get("deleted:trade") else ()
        totals = defaultdict[str, Counter[str]](Counter)
        rows = StoredStatement.objects.filter(month=month).values_list("member", "currency", "content", "lines")
        for member, currency, content, lines in rows.iterator(100):
            name = f"The statement of {member} in {currency} for {month}"
            expected = self._lines.pop((member, currency), Counter())
            try:
                found, stated = _figures(json.loads(lines)), json.loads(content)
                sums = {field: _millionths(stated[field]) for field in (*SUMS, "bought_mwh", "sold_mwh")}
            except (ValueError, KeyError, TypeError):
                yield f"{name} cannot be read."
                continue
            if member not in exempt and _without_zeros(found) != _without_zeros(expected):
                yield f"{name} differs from its trades and fees."
            if sums != _sums(found):
                yield f"{name} does not add up."
            totals[currency].update(sums, statements=1)
        for member, currency in sorted(self._lines):
            yield f"The statement of {member} in {currency} for {month} is missing."
        yield from self._totals(totals)

    def _totals(self, totals: dict[str, Counter[str]]) -> Iterator[str]:
        stated = {each["currency"]: each for each in json.loads(self._row.totals)}
        for currency in sorted({*totals, *stated}):
            own, name = totals[currency], f"the statements in {currency} for {self._row.month}"
            if own["energy"] + self._income[currency]:
                yield f"The energy of {name} does not add up to 0."
            total = stated.get(currency, {})
            if _millionths(total.get("congestion_income")) != self._income[currency]:
                yield f"The congestion income of {name} is not that of the month's flows."
            if own["statements"] != total.get("statements") or any(own[f] != _millionths(total[f]) for f in SUMS):
                yield f"The totals of {name} are not their sums."

    def _add_trades(self) -> None:
        start, end = self._row.starts_at, self._row.ends_at
        undoings = AuditEntry.objects.filter(action__in=UNDOINGS, at__gte=start, at__lt=end)
        undone = {int(subject) for subject in undoings.values_list("subject", flat=True)}
        trades = Trade.objects.values(*TRADE_COLUMNS, *PRODUCT_COLUMNS)
        for trade in trades.filter(executed_at__gte=start, executed_at__lt=end).iterator():
            if trade["id"] not in undone:
                self._add_trade(trade, corrects=None)
        for trade in trades.filter(changed_seq__isnull=False, executed_at__lt=start).iterator():
            if trade["id"] in undone:
                self._add_trade(trade, corrects=trade["executed_at"].astimezone(self._zone).strftime("%Y-%m"))

    def _add_trade(self, trade: Any, *, corrects: str | None) -> None:
        product, currency = (trade[column] for column in PRODUCT_COLUMNS)
        exact = Fraction(trade["quantity"] * trade["minutes"], 60)
        energy, value = _nearest(exact), _nearest(exact * trade["price"] / MILLION)
        for kind, member, amount in (("bought", trade["buy_member"], -value), ("sold", trade["sell_member"], value)):
            fee = self._fee((product, None, ""), member, trade["executed_at"], seq=trade["seq"])
            self._add(member, currency, kind, (product, None, corrects), energy, amount, fee)

    def _add_auctions(self) -> None:
        rows = Result.objects.filter(published_at__gte=self._row.starts_at, published_at__lt=self._row.ends_at)
        columns = ("session", "session__auction__name", "session__currency", "published_at", "members", "executions")
        for session, auction, currency, at, members, executions in rows.values_list(*columns).iterator(1):
            for portfolio, _, _, _, bought, sold, mwh_in, mwh_out, paid, received, *_ in json.loads(executions):
                member = members[portfolio]
                fee = self._fee((None, auction, ""), member, at, session=session)
                if bought:
                    self._add(member, currency, "bought", (None, auction, None), mwh_in, -paid, fee)
                if sold:
                    self._add(member, currency, "sold", (None, auction, None), mwh_out, received, fee)

    def _add_congestion_income(self) -> None:
        rows = Result.objects.filter(published_at__gte=self._row.starts_at, published_at__lt=self._row.ends_at)
        coupled = rows.exclude(zones={}).values_list("session__currency", "session__minutes", "outcome")
        for currency, minutes, text in coupled.iterator(1):
            outcome = json.loads(text)
            prices = {(level, period): price for level, period, price, *_ in outcome["periods"]}
            for source, target, period, flow, *_ in outcome.get("flows", ()):
                if flow:
                    spread = prices[target, period] - prices[source, period]
                    self._income[currency] += _nearest(Fraction(flow * spread * minutes[period - 1], 60 * MILLION))

    def _add(
        self, member: str, currency: str, kind: str, where: tuple[Any, ...], energy: int, amount: int, fee: int | None
    ) -> None:
        """`where` is the product, the auction and the month that is corrected."""
        own, sign = self._lines[member, currency], -1 if where[2] else 1
        _count(own, (kind, *where, 0), 1, sign * energy, sign * amount)
        if fee is not None:
            _count(own, ("fee", *where, fee), 1, sign * energy, -sign * _nearest(Fraction(fee * energy, MILLION)))

    def _add_monthly_fees(self) -> None:
        if not (currencies := {key[2] for key in self._fees} - {""}):
            return
        first = date.fromisoformat(f"{self._row.month}-01")
        days = [day for n in range(31) if (day := first + timedelta(days=n)).month == first.month]
        entries = AuditEntry.objects.filter(action__in=("member.created", "member.deleted"))
        dated = {(e.subject, e.action): e.at.astimezone(self._zone).date() for e in entries.defer("old", "new")}
        for member in Member.objects.values_list("code", flat=True):
            joined, left = dated.get((member, "member.created"), first), dated.get((member, "member.deleted"), days[-1])
            ends = [datetime.combine(day, time.max, self._zone) for day in days if joined <= day <= left]
            for currency in currencies:
                for fee in (self._fee((None, None, currency), member, end) for end in ends):
                    if fee is not None:
                        _count(self._lines[member, currency], ("monthly_fee", None, None, None, fee), 0, 0, -fee)
                        break

    def _fee(self, subject: tuple[Any, ...], member: str, at: Any, *, seq: int = 0, session: int = 0) -> int | None:
        def has_passed(fee: Any, edge: str) -> bool:
            if fee[f"{edge}_at"] != at:
                return fee[f"{edge}_at"] is not None and fee[f"{edge}_at"] < at
            return bool(seq > fee[f"{edge}_after_seq"] if seq else session not in fee[f"{edge}_after_sessions"])

        for fee in (*self._fees.get((*subject, member), ()), *self._fees.get((*subject, None), ())):
            if has_passed(fee, "starts") and not has_passed(fee, "ends"):
                return int(fee["amount"])
        return None


def _count(figures: Counter[tuple[Any, ...]], line: tuple[Any, ...], trades: int, energy: int, amount: int) -> None:
    figures["trades", *line] += trades
    figures["mwh", *line] += energy
    figures["amount", *line] += amount


def _figures(lines: list[dict[str, Any]]) -> Counter[tuple[Any, ...]]:
    figures = Counter[tuple[Any, ...]]()
    for line in lines:
        key = line["kind"], line["product"], line["auction"], line["corrects"], _millionths(line["rate"])
        _count(figures, key, line["trades"], _millionths(line["mwh"]), _millionths(line["amount"]))
    return figures


def _sums(figures: Counter[tuple[Any, ...]]) -> dict[str, int]:
    def of(figure: str, *kinds: str) -> int:
        return sum(value for key, value in figures.items() if key[0] == figure and key[1] in kinds)

    energy, fees = of("amount", "bought", "sold"), of("amount", "fee", "monthly_fee")
    total = _nearest(Fraction(energy + fees, 10_000)) * 10_000
    volumes = {"bought_mwh": of("mwh", "bought"), "sold_mwh": of("mwh", "sold")}
    return {"energy": energy, "fees": fees, "rounding": total - energy - fees, "total": total} | volumes


def _without_zeros(figures: dict[Any, int]) -> dict[Any, int]:
    return {key: value for key, value in figures.items() if value}


def _millionths(text: str | None) -> int:
    return int(Fraction(text or 0) * MILLION)


def _nearest(value: Fraction) -> int:
    """Halves go away from zero."""
    return floor(abs(value) + Fraction(1, 2)) * (-1 if value < 0 else 1)
