"""This module works out a month's statements. It reads every trade, so a server runs it in a background process."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from auctions.models import Auction
from auctions.results.flows import congestion_income
from base.clock import TICK, midnight, trading_day
from base.units import CENT, Cash, cash_text, millionths, quantity_text, rounded
from clearinghouse.statements import months
from clearinghouse.statements.deals import Deals, LineKey
from clearinghouse.statements.models import Fee
from clearinghouse.statements.months import MonthSpan
from clearinghouse.statements.schemas import Statement, StatementLine, StatementParty, StatementTotal
from clearinghouse.statements.tariff import AUCTION, PRODUCT, Rate, Source, Tariff
from journal.models import AuditEntry
from markets.models import Product
from members.models import NOT_DELETED, ExchangeIdentity, Member
from members.visibility import MemberSet

MONTHLY_FEE = "monthly_fee"
"""This is both the kind and the id of the line of the fixed fee."""
WORDS = {  # Each kind of line has its description, and that of its correction.
    "bought": ("Bought in {name}", "Purchases of {month} in {name}, undone"),
    "sold": ("Sold in {name}", "Sales of {month} in {name}, undone"),
    "fee": ("Fee in {name}", "Fee of {month} in {name}, returned"),
}
SUMS = ("energy", "fees", "rounding", "total")
CREATED, DELETED = "member.created", "member.deleted"


@dataclass(slots=True)
class Sum:
    trades: int = 0
    energy: int = 0
    amount: Cash = 0


def draft(span: MonthSpan, members: MemberSet, now: datetime) -> list[Statement]:
    """Give these members' provisional statements, by member and currency. Call this in a snapshot."""
    deals = Deals(span, members)
    sums = defaultdict[tuple[str, str], defaultdict[LineKey, Sum]](lambda: defaultdict(Sum))
    for deal in deals:
        own = sums[deal.member, deal.currency]
        for key, energy, amount in deal.postings():
            line = own[key]
            line.trades += 1
            line.energy += energy
            line.amount += amount

    rows = {row.code: row for row in Member.objects.filter(members.condition("code"))}
    day_ends = _day_ends(span.month, until=trading_day(now))
    charged = set(Fee.objects.exclude(currency="").values_list("currency", flat=True))
    traded = {
        *Product.objects.filter(NOT_DELETED).values_list("currency", flat=True),
        *Auction.objects.values_list("currency", flat=True),
    }
    monthly: dict[tuple[str, str], Rate] = {}
    for code, days in _days_of_membership(members, rows, list(day_ends)):
        for currency in traded if days else ():
            sums.setdefault((code, currency), defaultdict(Sum))
        for currency in charged:
            if rate := _monthly_rate(deals.tariff, code, currency, (day_ends[day] for day in days)):
                monthly[code, currency] = rate

    issuer, lines = _party(ExchangeIdentity.current()), _Lines()
    return [
        _statement(
            span.month,
            code,
            currency,
            issuer,
            rows[code],
            lines.of(sums[code, currency], monthly.get((code, currency))),
        )
        for code, currency in sorted({*sums, *monthly})
    ]


def totals(span: MonthSpan, statements: Iterable[Statement]) -> list[StatementTotal]:
    """Add up all members' statements. Call this in the snapshot that they were drafted in."""
    income = congestion_income(span.start, span.end)
    by_currency = defaultdict[str, list[Statement]](list)
    for statement in statements:
        by_currency[statement.currency].append(statement)
    return [
        StatementTotal(
            own[0].month,
            currency,
            own[0].is_provisional,
            len(own),
            **{name: cash_text(_sum(getattr(each, name) for each in own)) for name in SUMS},
            congestion_income=cash_text(income[currency]),
        )
        for currency, own in sorted(by_currency.items())
    ]


def _day_ends(month: str, *, until: date) -> dict[date, datetime]:
    """Give the last instant of each day of the month so far."""
    first = months.first_day(month)
    count = (min(months.first_day(months.following(month)), until + timedelta(days=1)) - first).days
    return {first + timedelta(days=n): midnight(first + timedelta(days=n + 1)) - TICK for n in range(count)}


def _days_of_membership(members: MemberSet, codes: Iterable[str], days: list[date]) -> Iterator[tuple[str, list[date]]]:
    """Give each member with those of the days on which it existed. Only the audit trail dates that."""
    subjects = Member.objects.filter(members.condition("code")).values("code")
    entries = AuditEntry.objects.filter(subject__in=subjects, action__in=(CREATED, DELETED))
    dated = {(code, action): trading_day(at) for code, action, at in entries.values_list("subject", "action", "at")}
    for code in codes:
        first, last = dated.get((code, CREATED), date.min), dated.get((code, DELETED), date.max)
        yield code, [day for day in days if first <= day <= last]


def _monthly_rate(tariff: Tariff, member: str, currency: str, day_ends: Iterable[datetime]) -> Rate | None:
    """The first day that ends with a fee in force sets the month's fee, so a later change counts from the next."""
    return next(filter(None, (tariff.rate(currency, member, end) for end in day_ends)), None)


class _Lines:
    """This words a statement's lines, and puts them in order: energy, then corrections, then fees."""

    def __init__(self) -> None:
        self._rates = dict(Fee.objects.values_list("id", "amount"))
        self._names = {Source(PRODUCT, key): name for key, name in Product.objects.values_list("id", "name")}
        self._names |= {Source(AUCTION, key): name for key, name in Auction.objects.values_list("id", "name")}

    def of(self, sums: dict[LineKey, Sum], monthly: Rate | None) -> list[StatementLine]:
        keys = sorted(
            sums, key=lambda key: (key.kind == "fee", key.corrects, key.source.kind, self._names[key.source], key)
        )
        lines = [self._line(key, sums[key]) for key in keys]
        if monthly:
            rate, amount = cash_text(monthly.amount), cash_text(-monthly.amount)
            lines.append(
                StatementLine(MONTHLY_FEE, "monthly_fee", "Monthly fee", None, None, None, 0, None, rate, amount)
            )
        return lines

    def _line(self, key: LineKey, total: Sum) -> StatementLine:
        name, is_auction = self._names[key.source], key.source.kind == AUCTION
        slots = {
            "name": f"auction {name}" if is_auction else name,
            "month": key.corrects and months.in_words(key.corrects),
        }
        return StatementLine(
            id=str(key),
            kind=key.kind,
            description=WORDS[key.kind][bool(key.corrects)].format_map(slots),
            product=None if is_auction else name,
            auction=name if is_auction else None,
            corrects=key.corrects or None,
            trades=total.trades,
            mwh=quantity_text(total.energy),
            rate=cash_text(self._rates[key.fee]) if key.fee else None,
            amount=cash_text(total.amount),
        )


def _statement(
    month: str, code: str, currency: str, issuer: StatementParty, member: Member, lines: list[StatementLine]
) -> Statement:
    energy = _sum(line.amount for line in lines if line.kind in ("bought", "sold"))
    fees = _sum(line.amount for line in lines if line.kind in ("fee", MONTHLY_FEE))
    total = rounded(energy + fees, CENT) * CENT
    return Statement(
        number=f"{month}-{code}-{currency}",
        month=month,
        member=code,
        currency=currency,
        is_provisional=True,
        issued_at=None,
        bought_mwh=quantity_text(_sum(line.mwh for line in lines if line.kind == "bought")),
        sold_mwh=quantity_text(_sum(line.mwh for line in lines if line.kind == "sold")),
        energy=cash_text(energy),
        fees=cash_text(fees),
        rounding=cash_text(total - energy - fees),
        total=cash_text(total),
        issuer=issuer,
        recipient=_party(member),
        lines=lines,
    )


def _sum(texts: Iterable[str | None]) -> int:
    return sum(millionths(text or 0) for text in texts)


def _party(row: Member | ExchangeIdentity) -> StatementParty:
    return StatementParty(row.name, *(getattr(row, name, None) for name in StatementParty.__struct_fields__[1:]))
