"""Takes self-trades out of the stored statistics, and marks them in the events that subscribers can replay."""

from typing import Any

from django.db import migrations
from django.db.models import BigIntegerField, Case, Count, F, Sum, TextField, Value, When
from django.db.models.functions import Cast, Concat, Left, Length, Replace, StrIndex, Substr

UNDONE = ("RGRA", "CNCL")
ID_STARTS_AT = len('{"id":') + 1
UNMARKED, MARKED = ',"self_trade":false}', ',"self_trade":true}'


def recount_statistics(apps: Any, schema_editor: Any) -> None:
    trades, statistics = (apps.get_model("trading", name).objects for name in ("Trade", "Statistics"))
    counted = trades.filter(type="BOOK", last_contract=None).exclude(state__in=UNDONE)
    books = counted.filter(buy_member=F("sell_member")).values_list("contract", "market_area").distinct()
    for contract, market_area in list(books):
        book = {"contract": contract, "market_area": market_area}
        left = counted.filter(**book).exclude(buy_member=F("sell_member"))
        last = left.order_by("id").last()
        if last is None:
            statistics.filter(**book).delete()
            continue
        prices, volumes, counts = zip(*left.values_list("price").annotate(Sum("quantity"), Count("id")), strict=True)
        statistics.filter(**book).update(
            last=last.price,
            last_quantity=last.quantity,
            last_at=last.executed_at,
            high=max(prices),
            low=min(prices),
            volume=sum(volumes),
            trades=sum(counts),
            turnover=str(sum(price * volume for price, volume in zip(prices, volumes, strict=True))),
        )


def mark_events(apps: Any, schema_editor: Any) -> None:
    """An event's data is a JSON object that starts with the trade's id."""
    events = apps.get_model("journal", "Event").objects.filter(type="public_trade")
    events.update(data=Concat(Left("data", Length("data") - 1), Value(UNMARKED), output_field=TextField()))
    digits = Substr("data", ID_STARTS_AT, StrIndex("data", Value(",")) - ID_STARTS_AT)
    self_trades = apps.get_model("trading", "Trade").objects.filter(buy_member=F("sell_member")).values("id")
    # PostgreSQL may test conditions in any order, and only a trade's event has a number in that place.
    trade_id = Case(When(type="public_trade", then=Cast(digits, BigIntegerField())))
    marked = events.alias(trade_id=trade_id).filter(trade_id__in=self_trades)
    marked.update(data=Replace("data", Value(UNMARKED), Value(MARKED), output_field=TextField()))


class Migration(migrations.Migration):
    dependencies = [("trading", "0003_pending_withdrawal"), ("journal", "0001_initial")]

    operations = [migrations.RunPython(recount_statistics), migrations.RunPython(mark_events)]
