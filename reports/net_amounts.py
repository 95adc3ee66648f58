"""What each member bought and sold in a day, and so what it receives or pays."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from auctions.results.queries import published_executions
from base.units import Cash, cash_text, energy_and_amount, quantity_text
from journal.memory import References
from markets.listing import Listing
from members.directory import Directory
from members.models import Member
from members.roles import Right
from members.visibility import MemberSet
from reports.days import ROWS_IN_MEMORY, Contracts, Day
from reports.kind import ReportDefinition, Row
from risk.queries import Key
from trading.book.trade import UNDONE
from trading.history import revisions


@dataclass(slots=True)
class Totals:
    """Energy is in millionths of a MWh."""

    bought_energy: int = 0
    bought: Cash = 0
    sold_energy: int = 0
    sold: Cash = 0
    trades: int = 0
    reversed: Cash = 0
    """What comes back for trades of earlier days that were undone on this one."""
    reversals: int = 0


def _rows(references: References, day: date, members: MemberSet) -> Iterator[Row]:
    totals, names = _totals(day, members), dict(Member.objects.values_list("code", "name"))
    idle = {(code, c) for code in references[Directory].member_is_active for c in references[Listing].currencies}
    for code, currency in sorted({*totals, *idle}):
        if code in members:
            own = totals[code, currency]
            bought = quantity_text(own.bought_energy), cash_text(own.bought)
            sold = quantity_text(own.sold_energy), cash_text(own.sold)
            net = cash_text(own.reversed), cash_text(own.sold - own.bought + own.reversed)
            yield code, [names[code], currency, *map(Decimal, (*bought, *sold, *net)), own.trades, own.reversals]


def _totals(day: date, members: MemberSet) -> defaultdict[Key, Totals]:
    span, contracts, totals = Day.of(day), Contracts(), defaultdict[Key, Totals](Totals)
    # A trade that was undone later still stood when this day ended. The day of its undoing takes it back.
    reversed_ = [trade for trade, step in span.changes_of_trades().items() if step.state in UNDONE]
    for trade in span.older_trades(members, reversed_):
        currency = contracts[trade.contract_id].currency
        amount = energy_and_amount(trade.price, trade.quantity, trade.minutes)[1]
        buyer, seller = totals[trade.buy_member_id, currency], totals[trade.sell_member_id, currency]
        buyer.reversed += amount
        buyer.reversals += 1
        seller.reversed -= amount
        seller.reversals += seller is not buyer
    undone = span.own_trades(members).filter(changed_seq__isnull=False, state__in=UNDONE)
    left_out = {trade.id for trade in undone if revisions.steps(trade)[-1].at < span.end}
    made = span.own_trades(members).values_list(
        "id", "contract", "price", "quantity", "minutes", "buy_member", "sell_member"
    )
    for number, contract, price, quantity, minutes, buy_member, sell_member in made.iterator(ROWS_IN_MEMORY):
        if number in left_out:
            continue
        currency, (energy, amount) = contracts[contract].currency, energy_and_amount(price, quantity, minutes)
        buyer, seller = totals[buy_member, currency], totals[sell_member, currency]
        buyer.bought_energy += energy
        buyer.bought += amount
        buyer.trades += 1
        seller.sold_energy += energy
        seller.sold += amount
        seller.trades += seller is not buyer
    for code, currency, execution in published_executions(span.start, span.end):
        own = totals[code, currency]
        own.bought_energy += execution.bought_energy
        own.bought += execution.bought_amount
        own.sold_energy += execution.sold_energy
        own.sold += execution.sold_amount
    return totals


NET_AMOUNTS = ReportDefinition(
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
        "reversed_receivable",
        "net_receivable",
        "trades",
        "reversed_trades",
    ),
    rows=_rows,
    looks_back=True,
)
