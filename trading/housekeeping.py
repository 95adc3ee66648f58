"""Housekeeping deletes old revisions, orders that never traded, and other market data that records no trade."""

from collections.abc import Collection, Iterator
from datetime import datetime
from itertools import takewhile
from typing import NamedTuple

from django.db.models import Exists, OuterRef, Q, QuerySet

from journal import batch_deleter as batches
from journal.batch_deleter import BatchDeleter, delete_unchecked
from journal.journal import read_head
from markets.models import Contract, PendingSwitch
from markets.network.housekeeping import drop_flows
from risk.positions.store import remove_delivered
from trading import queries
from trading.book.order import ENDED
from trading.book.trade import UNDONE
from trading.engine import borders, positions
from trading.engine.idempotency_keys import KEPT_AFTER_END
from trading.history.filing import microseconds
from trading.history.revisions import WHOLE_SINCE
from trading.models import BasketKey, Order, OrderRevision, Recall, Statistics, Trade

DROPPING = "dropping"
"""This counter on the journal's head names the contract whose orders and trades are partly deleted, if any."""


class _OrderRow(NamedTuple):
    id: int
    changed_seq: int
    updated_at: datetime
    state: str
    filled: int
    member_id: str


def delete_history(deleter: BatchDeleter, *, before: datetime, only: Collection[str] | None = None) -> None:
    """Delete the revisions of the orders that ended before then. A sandbox's bots, named in `only`, go early."""
    counter = "swept:history" if only is None else "swept:bots:history"
    for ended, last_seq in _ended_orders(counter, before, only):
        if ended and only is None:
            since = microseconds(max(order.updated_at for order in ended)) + 1
            with deleter.batch() as counters:
                counters[WHOLE_SINCE] = max(counters.get(WHOLE_SINCE, 0), since)
        deleter.delete(OrderRevision.objects.filter(order__in=[order.id for order in ended]))
        with deleter.batch() as counters:
            counters[counter] = max(counters.get(counter, 0), last_seq)


def delete_closed_orders(deleter: BatchDeleter, *, before: datetime, only: Collection[str] | None = None) -> None:
    """Delete the orders that ended before then without a trade. Call `delete_history` first."""
    counter = "swept:orders" if only is None else "swept:bots:orders"
    for ended, last_seq in _ended_orders(counter, before, only):
        with deleter.batch() as counters:
            _delete(counters, Order, [order.id for order in ended if not order.filled])
            counters[counter] = max(counters.get(counter, 0), last_seq)


def _ended_orders(
    counter: str, before: datetime, only: Collection[str] | None
) -> Iterator[tuple[list[_OrderRow], int]]:
    """Give batches of ended orders, each with the change up to which the caller must then move the head's counter.

    An order is deleted only after its events, so a process that has not seen it end will reload anyway.
    """
    while True:
        head = read_head()
        rows = Order.objects.filter(changed_seq__gt=head.counters.get(counter, 0), changed_seq__lte=head.pruned)
        ordered = map(
            _OrderRow._make, rows.order_by("changed_seq").values_list(*_OrderRow._fields)[: batches.BATCH_ROWS]
        )
        if not (old := list(takewhile(lambda order: order.updated_at < before, ordered))):
            return
        yield [o for o in old if o.state == ENDED and (only is None or o.member_id in only)], old[-1].changed_seq


def delete_basket_keys(deleter: BatchDeleter, *, now: datetime) -> None:
    before, after = now - KEPT_AFTER_END, 0
    rows = BasketKey.objects.order_by("id").values_list("id", "at", "outcomes")
    while old := list(
        takewhile(lambda row: row[1] < before, rows.filter(id__gt=after)[: batches.BATCH_ROWS // 10 + 1])
    ):
        named = {key: {outcome for outcome in outcomes if isinstance(outcome, int)} for key, _, outcomes in old}
        orders = Order.objects.filter(id__in=set().union(*named.values()))
        holding = set(orders.exclude(state=ENDED, updated_at__lt=before).values_list("id", flat=True))
        deleter.delete(BasketKey.objects.filter(id__in=[key for key, own in named.items() if holding.isdisjoint(own)]))
        after = old[-1][0]


def unused_contracts(*, before: datetime) -> QuerySet[Contract]:
    return _closed(before).exclude(
        Exists(Order.objects.filter(contract=OuterRef("id")))
        | Exists(Order.objects.filter(last_contract=OuterRef("id"), last_contract__isnull=False))
        | Exists(PendingSwitch.objects.filter(contract=OuterRef("id")))
    )


def drop_trades_among(
    deleter: BatchDeleter, members: Collection[str], *, before: datetime, settled_seq: int
) -> list[int]:
    """Empty a sandbox's delivered contracts in which only these members have traded, and give their ids.

    The trades leave the positions and the flows too.
    `settled_seq` is the last event before the present cash totals began.
    """
    head, own = read_head(), Order.objects.filter(contract=OuterRef("id"))
    last = min(head.pruned, settled_seq)
    undelivered = Q(contract__delivery_end__gt=head.at) | Q(last_contract__delivery_end__gt=head.at)
    recent = Trade.objects.filter(Q(seq__gt=last) | Q(changed_seq__gt=last) | undelivered, contract=OuterRef("id"))
    kept = own.filter(Q(changed_seq__gt=last) | (Q(filled__gt=0) & ~Q(member__in=members)))
    found = _closed(before).filter(Exists(own.filter(member__in=members))).exclude(Exists(kept) | Exists(recent))
    contracts = list(
        dict.fromkeys([head.counters.get(DROPPING, 0), *found.order_by("id").values_list("id", flat=True)])
    )
    return [contract for contract in contracts if contract and _drop(deleter, contract, members)]


def _drop(deleter: BatchDeleter, contract: int, members: Collection[str]) -> bool:
    while True:
        with deleter.turn() as turn:
            counters = turn.head.counters
            if counters.get(DROPPING, 0) not in (0, contract):
                return False  # Another run is at work.
            counters[DROPPING] = contract
            if trades := _batch_of_ids(Trade.objects.filter(contract=contract)):
                rows = Trade.objects.filter(id__in=trades)
                remove_delivered(positions.held_through(rows))
                for trade in map(queries.trade_of, rows.exclude(route=None)):
                    returned = {} if trade.state in UNDONE else borders.returned_by(trade)
                    drop_flows(turn, returned, borders.quarters_of(turn, trade))
                Recall.objects.filter(trade__in=trades).delete()
                _delete(counters, Trade, trades)
            elif orders := _batch_of_ids(Order.objects.filter(contract=contract, member__in=members)):
                OrderRevision.objects.filter(order__in=orders).delete()
                _delete(counters, Order, orders)
            else:
                Statistics.objects.filter(contract=contract).delete()
                counters[DROPPING] = 0
                return True


def _closed(before: datetime) -> QuerySet[Contract]:
    return Contract.objects.filter(state=Contract.State.CLOSED, closes_at__lt=before)


def _batch_of_ids(rows: QuerySet[Order] | QuerySet[Trade]) -> list[int]:
    return list(rows.values_list("id", flat=True)[: batches.BATCH_ROWS])


def _delete(counters: dict[str, int], model: type[Order] | type[Trade], keys: list[int]) -> None:
    """Delete rows and count them, so that `verify` can still tell that nothing else is missing."""
    counter = f"deleted:{model._meta.model_name}"
    counters[counter] = counters.get(counter, 0) + delete_unchecked(model, keys)
