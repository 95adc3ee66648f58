"""This module reads trades from the tables, with what M7's reports need of their orders and their recalls."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from django.db.models import Q, QuerySet

from journal.models import AuditEntry
from members.directory import Caller
from trading import models, queries
from trading.book.order import BUY, SELL
from trading.book.trade import COLUMNS, Trade
from trading.history.revisions import STATE_AFTER, Step

_OF_ORDER = ("group", "user", "text", "label", "client_order_id")


class Half(NamedTuple):
    """A half is one side of a trade. `order` is the id that its order had in M7's API when it traded."""

    side: str
    member: str
    area: str
    order: int
    clearing_account: str | None
    clearing_account_type: str | None
    account: str
    user: str
    text: str
    label: str | None
    client_order_id: str | None


class Record(NamedTuple):
    trade: Trade
    product: int
    halves: Sequence[Half] = ()
    steps: Sequence[Step] = ()
    """These are the revisions after the first."""

    @property
    def updated_at(self) -> datetime:
        return self.steps[-1].at if self.steps else self.trade.executed_at


def trades_of(caller: Caller, accounts: Collection[str]) -> QuerySet[models.Trade]:
    """Give the trades of these accounts, which the caller must see, or with none those of all that it sees."""
    trades = queries.trades_seen_by(caller.visible)
    if not (accounts or caller.member):
        return trades
    own = accounts or caller.groups
    return trades.filter(Q(buy_order__group__in=own) | Q(sell_order__group__in=own))


def public_rows(trades: QuerySet[models.Trade]) -> QuerySet[models.Trade, Any]:
    return trades.order_by("id").values_list("contract__product", *COLUMNS)


def public_records(rows: Iterable[Any]) -> list[Record]:
    return [Record(Trade(*values), product) for product, *values in rows]


def private_rows(trades: QuerySet[models.Trade]) -> QuerySet[models.Trade, Any]:
    of_orders = (f"{side}_order__{column}" for side in ("buy", "sell") for column in _OF_ORDER)
    return trades.order_by("id").values_list("contract__product", *of_orders, *COLUMNS)


def private_records(rows: Iterable[Any]) -> list[Record]:
    records, size = [], len(_OF_ORDER)
    for product, *values in rows:
        t = Trade(*values[2 * size :])
        buy = t.buy_member_id, t.buy_area_id, t.buy_m7_id or t.buy_order_id
        sell = t.sell_member_id, t.sell_area_id, t.sell_m7_id or t.sell_order_id
        halves = (
            Half(BUY, *buy, t.buy_clearing_account_id, t.buy_clearing_account_type, *values[:size]),
            Half(SELL, *sell, t.sell_clearing_account_id, t.sell_clearing_account_type, *values[size : 2 * size]),
        )
        records.append(Record(t, product, halves))
    steps = _steps_of([record.trade.id for record in records if record.trade.changed_seq])
    return [each._replace(steps=steps[each.trade.id]) if each.trade.changed_seq else each for each in records]


def _steps_of(trades: list[int]) -> dict[int, list[Step]]:
    steps = defaultdict(list)
    entries = AuditEntry.objects.filter(subject__in=trades, action__in=STATE_AFTER).order_by("id")
    for trade, at, action in entries.values_list("subject", "at", "action") if trades else ():
        steps[int(trade)].append(Step(at, STATE_AFTER[action]))
    return steps
