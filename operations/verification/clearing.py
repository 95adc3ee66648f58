"""`verify` checks clearing accounts and settlement states here, from the tables alone."""

from collections.abc import Iterator

from django.db.models import F, OuterRef, Q, Subquery

from clearinghouse.settlement.models import Settlement
from markets.models import ClearingAccount
from trading.models import Order, PendingWithdrawal, Trade


def differences() -> Iterator[str]:
    yield from _open_orders()
    yield from _sides()
    yield from _settlement_states()


def _open_orders() -> Iterator[str]:
    """An order of a deactivated account may stay open only while it is waiting to be deleted."""
    usable = ClearingAccount.objects.filter(state="active", clearing_house__state="active")
    groups, areas = (set(usable.values_list("code", name)) for name in ("balancing_groups", "areas"))
    deletions = PendingWithdrawal.objects.filter(state="IACT").values_list("order_ids", flat=True)
    waiting, needs = {order for ids in deletions for order in ids}, "contract__product__needs_clearing_account"
    rows = Order.objects.exclude(state="IACT").filter(Q((needs, True)) | Q(clearing_account__isnull=False))
    for order, account, group, area in rows.values_list("id", "clearing_account", "group", "area").iterator():
        if order not in waiting and not ((account, group) in groups and (account, area) in areas):
            yield f"Order {order} is open without a clearing account that it may use."


def _sides() -> Iterator[str]:
    if not ClearingAccount.objects.exists():
        return
    for side in ("buy", "sell"):
        columns = [
            f"{side}_{of}{name}" for of in ("", "order__") for name in ("clearing_account", "clearing_account_type")
        ]
        for trade, *values in Trade.objects.values_list("id", *columns).iterator():
            if values[:2] != values[2:]:
                yield f"Trade {trade} does not have the clearing account of its {side} order."


def _settlement_states() -> Iterator[str]:
    for trade in Settlement.objects.filter(revision__gt=F("trade__revision")).values_list("trade", flat=True):
        yield f"Trade {trade} has a settlement state for a revision that it has not reached."
    own = Settlement.objects.filter(trade=OuterRef("id"), revision=OuterRef("revision"))
    rows = Trade.objects.annotate(stored=Subquery(own.values("state")))
    rows = rows.filter(Q(stored__isnull=False) | Q(settlement_state__isnull=False))
    for trade, listed, stored in rows.values_list("id", "settlement_state", "stored").iterator():
        if listed != stored:
            yield f"Trade {trade} is listed under the settlement state {listed or 'INIT'}, not {stored or 'INIT'}."
