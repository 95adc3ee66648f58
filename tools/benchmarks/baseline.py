"""The plain way to write an exchange in Django: one ORM transaction for each order.

It runs in process, with no HTTP, JSON, throttler or event log, in tables of its own beside the exchange's.
It prints the orders a second, or with `commit` the median seconds of a commit of one row.
"""

import statistics
import sys
import time

import django
from django.db import connection, models, transaction
from django.db.models import F, Sum

from tools.benchmarks.support.workload import TRADERS, Bid, orders

django.setup()


class PlainCash(models.Model):
    trader = models.CharField(primary_key=True, max_length=32)
    free = models.BigIntegerField()

    class Meta:
        app_label = "baseline"


class PlainOrder(models.Model):
    book = models.IntegerField()
    trader = models.CharField(max_length=32)
    side = models.CharField(max_length=4)
    rank = models.BigIntegerField(help_text="An ask's price, or a bid's negated: the lowest is the best.")
    quantity = models.BigIntegerField()

    class Meta:
        app_label = "baseline"
        indexes = [models.Index(fields=["book", "side", "rank", "id"], name="best", condition=models.Q(quantity__gt=0))]


class PlainTrade(models.Model):
    resting = models.BigIntegerField()
    incoming = models.BigIntegerField()
    price = models.BigIntegerField()
    quantity = models.BigIntegerField()

    class Meta:
        app_label = "baseline"


def main(what: str, count: str) -> None:
    if PlainCash._meta.db_table not in connection.introspection.table_names():
        _create_tables()
    if what == "commit":
        print(statistics.median(_commit() for _ in range(int(count))))
    else:
        print(int(count) / _run(orders(int(count)), book=int(what)))


def _commit() -> float:
    with connection.cursor() as cursor:
        started = time.perf_counter()
        cursor.execute(f"UPDATE {PlainCash._meta.db_table} SET free = free + 1 WHERE trader = 'TRADER01'")
        return time.perf_counter() - started


def _create_tables() -> None:
    with connection.schema_editor() as editor:
        for model in (PlainCash, PlainOrder, PlainTrade):
            editor.create_model(model)
    PlainCash._default_manager.bulk_create(PlainCash(trader, 10**15) for trader in TRADERS)


def _run(flow: list[Bid], *, book: int) -> float:
    """Enter the orders in a new book, check the result, and give the seconds it took."""
    started = time.perf_counter()
    for bid in flow:
        _enter(bid, book)
    seconds = time.perf_counter() - started
    entered = PlainOrder._default_manager.filter(book=book)
    trades = PlainTrade._default_manager.filter(incoming__in=entered.values("id"))
    left, traded = (rows.aggregate(total=Sum("quantity"))["total"] for rows in (entered, trades))
    if left + 2 * traded != sum(bid.tenths for bid in flow):
        raise SystemExit("The baseline has lost quantity.")
    return seconds


@transaction.atomic
def _enter(bid: Bid, book: int) -> None:
    is_buy = bid.side == "BUY"
    needed = bid.cents * bid.tenths if is_buy else 0
    if not PlainCash._default_manager.filter(trader=bid.trader, free__gte=needed).update(free=F("free") - needed):
        raise SystemExit("The baseline ran out of cash.")
    order = PlainOrder(
        book=book, trader=bid.trader, side=bid.side, rank=-bid.cents if is_buy else bid.cents, quantity=bid.tenths
    )
    opposite = PlainOrder._default_manager.filter(book=book, side="SELL" if is_buy else "BUY", quantity__gt=0)
    fills = []
    while order.quantity and (best := list(opposite.filter(rank__lte=-order.rank).order_by("rank", "id")[:5])):
        for resting in best:
            if quantity := min(order.quantity, resting.quantity):
                order.quantity -= quantity
                resting.quantity -= quantity
                resting.save(update_fields=["quantity"])
                fills.append((resting, quantity))
    order.save()
    PlainTrade._default_manager.bulk_create(
        PlainTrade(resting=resting.pk, incoming=order.pk, price=abs(resting.rank), quantity=quantity)
        for resting, quantity in fills
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
