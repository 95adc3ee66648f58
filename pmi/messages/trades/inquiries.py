"""These inquiries give a period's own trades and its public ones."""

from datetime import datetime
from typing import Literal

from django.db.models import QuerySet

from base.spans import Span
from pmi.messages.trades import bounds, records
from pmi.messages.trades.reports import Reports
from pmi.requests import Reading
from pmi.wire.reading import Asked, Name
from pmi.wire.writing import Element
from trading import models, queries
from trading.book.trade import UNDONE
from trading.history.revisions import trades_changed


class TradeCaptureReq(Asked, frozen=True, kw_only=True):
    start_date: datetime
    end_date: datetime | None = None
    date_meaning: Literal["MATCH", "LAST_UPDATE"] = "MATCH"
    include_cancelled_and_recalled: bool = False
    acct_id: list[Name] = []


class PblcTradeConfReq(Asked, frozen=True, kw_only=True):
    start_date: datetime
    end_date: datetime
    prod_name: list[Name] = []


def own_trades(reading: Reading, asked: TradeCaptureReq) -> Element:
    caller, period = reading.caller, bounds.period(asked.start_date, asked.end_date)
    named = asked.acct_id if caller.member else []  # M7 ignores the accounts that an operator names.
    for account in named:
        bounds.check_account(reading, account, field="acctId")
    accounts = set(named) or caller.groups
    seen = records.trades_of(caller, set(named))
    if not asked.include_cancelled_and_recalled:
        seen = seen.exclude(state__in=UNDONE)

    def read(trades: QuerySet[models.Trade]) -> list[records.Record]:
        rows = bounds.bounded(records.private_rows(trades), "trades", narrower="a shorter period")
        return records.private_records(rows)

    found = read(queries.executed_in(seen, Span(*period)))
    if asked.date_meaning == "LAST_UPDATE":
        earlier = read(seen.filter(id__in=trades_changed(*period), executed_at__lt=period.start))
        found = [record for record in earlier + found if record.updated_at < period.end]

    def is_own(half: records.Half) -> bool:
        return half.account in accounts if caller.member else caller.sees(half.member)

    return Reports(reading.references).private((record, filter(is_own, record.halves)) for record in found)


def public_trades(reading: Reading, asked: PblcTradeConfReq) -> Element:
    period = bounds.period(asked.start_date, asked.end_date)
    products = [product.id for product in bounds.products_asked_for(reading, asked.prod_name, with_deleted=True)]
    trades = queries.executed_in(queries.public_trades().filter(contract__product__in=products), Span(*period))
    rows = bounds.bounded(records.public_rows(trades), "trades", narrower="a shorter period, or fewer products")
    return Reports(reading.references).public(records.public_records(rows))
