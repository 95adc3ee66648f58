"""This module gathers trades from the tables or from events, with their orders and their recalls."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from django.db.models import Q, QuerySet

from journal.models import AuditEntry
from markets.listing import Listing
from markets.phases import CONTINUOUS
from members.directory import Caller
from trading import models, queries, schemas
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
    """A record is one revision of a trade. Its amounts are in millionths, or else decimal texts."""

    id: int
    revision: int
    state: str
    type: str
    product: int
    contract: int
    last_contract: int | None
    price: int | str
    quantity: int | str
    executed_at: datetime
    aggressor: str
    is_self_trade: bool
    buy_market_area: str
    sell_market_area: str
    phase: str
    halves: Sequence[Half] = ()
    steps: Sequence[Step] = ()
    """These are the revisions after the first."""

    @property
    def updated_at(self) -> datetime:
        return self.steps[-1].at if self.steps else self.executed_at


def of_events(listing: Listing, told: schemas.Trade, buy: schemas.Order, sell: schemas.Order) -> Record | None:
    """Make a new trade's record from its own event and its orders', unless its contract or an area has gone."""
    contract = listing.contracts.get(told.contract)
    buy_area, sell_area = listing.areas.get(buy.area), listing.areas.get(sell.area)
    if not (contract and buy_area and sell_area):
        return None
    what = told.type, contract.product.id, told.contract, told.last_contract, told.price, told.quantity
    how = told.executed_at, told.aggressor, told.self_trade, buy_area.market_area, sell_area.market_area
    return Record(
        told.id, told.revision, told.state, *what, *how, told.phase or CONTINUOUS, (_half_of(buy), _half_of(sell))
    )


def _half_of(o: schemas.Order) -> Half:
    return Half(
        side=o.side,
        member=o.member,
        area=o.area,
        order=o.m7.id if o.m7 else o.id,
        clearing_account=o.clearing_account or None,
        clearing_account_type=o.clearing_account_type or None,
        account=o.balancing_group,
        user=o.user,
        text=o.text,
        label=o.label or None,
        client_order_id=o.client_order_id,
    )


def trades_of(caller: Caller, accounts: Collection[str]) -> QuerySet[models.Trade]:
    """Give the trades of these accounts, which the caller must see, or with none those of all that it sees."""
    trades = queries.trades_seen_by(caller.with_clients)
    if not (accounts or caller.member):
        return trades
    own = accounts or caller.groups
    return trades.filter(Q(buy_order__group__in=own) | Q(sell_order__group__in=own))


def public_rows(trades: QuerySet[models.Trade]) -> QuerySet[models.Trade, Any]:
    return trades.order_by("id").values_list("contract__product", *COLUMNS)


def public_records(rows: Iterable[Any]) -> list[Record]:
    return [_record(Trade(*values), product) for product, *values in rows]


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
        records.append(_record(t, product, halves))
    steps = _steps_of([record.id for record in records if record.revision > 1])
    return [each._replace(steps=steps[each.id]) if each.revision > 1 else each for each in records]


def _record(t: Trade, product: int, halves: Sequence[Half] = ()) -> Record:
    what = t.type, product, t.contract_id, t.last_contract_id, t.price, t.quantity
    how = t.executed_at, t.aggressor, t.is_self_trade, t.buy_market_area, t.sell_market_area
    return Record(t.id, t.revision, t.state, *what, *how, t.phase or CONTINUOUS, halves)


def _steps_of(trades: list[int]) -> dict[int, list[Step]]:
    steps = defaultdict(list)
    entries = AuditEntry.objects.filter(subject__in=trades, action__in=STATE_AFTER).order_by("id")
    for trade, at, action in entries.values_list("subject", "at", "action") if trades else ():
        steps[int(trade)].append(Step(at, STATE_AFTER[action]))
    return steps
