"""What each member bought and sold in a day, and so what it receives or pays."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from decimal import Decimal

from django.db.models import Q
from django.utils import timezone

from auctions.results.queries import published_executions
from base.units import ONE, Cash, cash_text, quantity_text
from journal.memory import References
from markets.listing import Listing
from markets.models import Contract
from members.directory import Directory
from members.models import Member
from members.roles import Right
from reports.kind import Kind, Row
from risk.queries import Key
from trading.models import Trade

UNDONE = ("CNCL", "RGRA")
TRADES_IN_MEMORY = 5_000


@dataclass(slots=True)
class Totals:
    """Energy is in millionths of a MWh."""

    bought_energy: int = 0
    bought: Cash = 0
    sold_energy: int = 0
    sold: Cash = 0
    trades: int = 0


def _rows(references: References, day: date, member: str | None) -> Iterator[Row]:
    totals, names = _totals(day, member), dict(Member.objects.values_list("code", "name"))
    idle = {(code, c) for code in references[Directory].member_is_active for c in references[Listing].currencies}
    for code, currency in sorted({*totals, *idle}):
        if member in (None, code):
            own = totals[code, currency]
            bought = quantity_text(own.bought_energy), cash_text(own.bought)
            sold = quantity_text(own.sold_energy), cash_text(own.sold)
            figures = map(Decimal, (*bought, *sold, cash_text(own.sold - own.bought)))
            yield code, [names[code], currency, *figures, own.trades]


def _totals(day: date, member: str | None) -> defaultdict[Key, Totals]:
    zone = timezone.get_default_timezone()
    start, end = (datetime.combine(each, time(), zone) for each in (day, day + timedelta(days=1)))
    trades = Trade.objects.filter(executed_at__gte=start, executed_at__lt=end).exclude(state__in=UNDONE)
    if member:
        trades = trades.filter(Q(buy_member=member) | Q(sell_member=member))
    traded = Contract.objects.filter(id__in=trades.values("contract")).select_related("product")
    contracts = {row.id: (row.product.currency, row.minutes) for row in traded}
    totals = defaultdict[Key, Totals](Totals)
    columns = trades.values_list("contract", "price", "quantity", "buy_member", "sell_member")
    for contract, price, quantity, buy_member, sell_member in columns.iterator(TRADES_IN_MEMORY):
        currency, minutes = contracts[contract]
        energy, amount = _rounded(quantity * minutes, 60), _rounded(price * quantity * minutes, 60 * ONE)
        buyer, seller = totals[buy_member, currency], totals[sell_member, currency]
        buyer.bought_energy += energy
        buyer.bought += amount
        buyer.trades += 1
        seller.sold_energy += energy
        seller.sold += amount
        seller.trades += seller is not buyer
    for code, currency, execution in published_executions(start, end):
        own = totals[code, currency]
        own.bought_energy += execution.bought_energy
        own.bought += execution.bought_amount
        own.sold_energy += execution.sold_energy
        own.sold += execution.sold_amount
    return totals


def _rounded(dividend: int, divisor: int) -> int:
    """Halves go away from zero, as in a cash value."""
    size = (abs(dividend) + divisor // 2) // divisor
    return size if dividend >= 0 else -size


NET_AMOUNTS = Kind(
    name="net-amounts",
    title="net amount report",
    about="Bought, sold and net for each currency, with the auctions published that day. "
    "A member receives a positive net amount and pays a negative one. Made when the day has ended.",
    right=Right.READ_TRADES,
    columns=(
        "member_name",
        "currency",
        "bought_mwh",
        "bought_amount",
        "sold_mwh",
        "sold_amount",
        "net_receivable",
        "trades",
    ),
    rows=_rows,
    looks_back=True,
)
