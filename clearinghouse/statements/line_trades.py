"""This module lists the trades and executions behind one line of a statement, a page at a time."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import islice
from typing import NamedTuple

from auctions.models import Session
from auctions.queries import portfolios_of
from base.errors import unknown_cursor
from base.units import Cash, cash_text, price_text, quantity_text
from clearinghouse.statements import months, queries, refusals
from clearinghouse.statements.deals import Deal, Deals, LineKey
from clearinghouse.statements.schemas import StatementTrade
from journal.database import snapshot
from members.directory import Caller
from members.visibility import MemberSet
from trading.models import Trade

CURSOR = re.compile(r"(\d{1,18})-(\d{1,9})", re.ASCII)

Share = tuple[Deal, int, Cash]
"""A share is a deal with the energy and the amount that it adds to a line."""


class LineAddress(NamedTuple):
    month: str
    member: str
    currency: str
    line: str


class TradesPage(NamedTuple):
    trades: list[StatementTrade]
    next_cursor: str | None


def page(caller: Caller, address: LineAddress, *, cursor: str, size: int, now: datetime) -> TradesPage:
    members = queries.owner(caller, address.month, address.member)
    if not (found := CURSOR.fullmatch(cursor or "0-0")):
        raise unknown_cursor()
    if not queries.has_statements(address.month, now):
        raise refusals.UNKNOWN_STATEMENT(month=address.month)
    if key := LineKey.read(address.line):
        # A trader may lack the right to some of its member's portfolios, and then does not learn their names.
        named = frozenset(portfolios_of(caller).values_list("name", flat=True)) if caller.member else None
        listed = queries.in_background(_page, address, members, key, (int(found[1]), int(found[2])), size, named)
        if listed.trades or cursor:
            return listed
    # The line has no trades if it is the monthly fee, or if a sandbox has deleted those of its bots.
    lines = queries.find(caller, address.month, address.member, address.currency, now).lines
    if all(line.id != address.line for line in lines):
        raise refusals.UNKNOWN_LINE()
    return TradesPage([], None)


def _page(
    address: LineAddress,
    members: MemberSet,
    key: LineKey,
    start: tuple[int, int],
    size: int,
    named: frozenset[str] | None,
) -> TradesPage:
    with snapshot():
        deals = Deals(months.span_of(address.month), members).near(key, first_id=start[0])
        found = list(islice(_shares(deals, key, address.currency, start), size + 1))
        del deals  # This closes its database cursor, which must not outlive the snapshot.
        shares, following = found[:size], found[size:]
        shown = _executions(shares, named) if shares and shares[0][0].execution else _trades(shares)
    return TradesPage(shown, "{}-{}".format(*following[0][0].place) if following else None)


def _shares(deals: Iterator[Deal], key: LineKey, currency: str, start: tuple[int, int]) -> Iterator[Share]:
    for deal in deals:
        if deal.place >= start and deal.currency == currency:
            yield from ((deal, energy, amount) for line, energy, amount in deal.postings() if line == key)


def _trades(shares: list[Share]) -> list[StatementTrade]:
    rows = Trade.objects.select_related("contract", "last_contract").in_bulk([deal.place[0] for deal, *_ in shares])
    shown = []
    for share in shares:
        row = rows[share[0].place[0]]
        name = row.contract.name + (f" to {row.last_contract.name}" if row.last_contract else "")
        start = row.contract.delivery_start
        delivery = start, start + timedelta(minutes=row.minutes)
        shown.append(_show(share, delivery, row.type, trade=row.id, contract=name))
    return shown


def _executions(shares: list[Share], named: frozenset[str] | None) -> list[StatementTrade]:
    sessions = Session.objects.filter(id__in={deal.place[0] for deal, *_ in shares})
    periods, shown = {session.id: session.periods for session in sessions}, []
    for share in shares:
        session, each = share[0].place[0], share[0].execution
        assert each
        row = _show(share, periods[session][each.period - 1], "AUCTION")
        row.auction_session, row.bidding_level, row.period = session, each.level, each.period
        row.portfolio = each.portfolio if named is None or each.portfolio in named else None
        shown.append(row)
    return shown


def _show(
    share: Share,
    delivery: tuple[datetime, datetime],
    kind: str,
    *,
    trade: int | None = None,
    contract: str | None = None,
) -> StatementTrade:
    deal, energy, amount = share
    return StatementTrade(
        trade=trade,
        type=kind,
        contract=contract,
        auction_session=None,
        portfolio=None,
        bidding_level=None,
        period=None,
        executed_at=deal.at,
        delivery_start=delivery[0],
        delivery_end=delivery[1],
        side=deal.side,
        price=price_text(deal.price),
        quantity=quantity_text(deal.quantity),
        mwh=quantity_text(energy),
        amount=cash_text(amount),
    )
