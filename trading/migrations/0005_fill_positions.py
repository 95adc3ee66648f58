"""This migration adds the stored trades up into positions. No stored auction has a delivery area yet."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import timedelta
from itertools import groupby, islice
from typing import Any

from django.db import migrations

BATCH_ROWS = 1_000
UNDONE = ("RGRA", "CNCL")
HOUR = 60 * 10**6
"""A price times a quantity times minutes, divided by this, is an amount in millionths."""


def fill_positions(apps: Any, schema_editor: Any) -> None:
    rows = _positions(apps)
    while batch := list(islice(rows, BATCH_ROWS)):
        apps.get_model("risk", "Position").objects.bulk_create(batch)


def _positions(apps: Any) -> Iterator[Any]:
    """Trades are read by product and start, as a block can have the same delivery as a longer contract."""
    position, products = apps.get_model("risk", "Position"), apps.get_model("markets", "Product").objects.in_bulk()
    starts = "contract__product_id", "contract__delivery_start"
    owners = [f"{side}_{column}" for side in ("buy", "sell") for column in ("member", "order__group", "area")]
    trades = apps.get_model("trading", "Trade").objects.exclude(state__in=UNDONE).order_by(*starts)
    rows = trades.values_list(*starts, "minutes", "price", "quantity", *owners).iterator()
    for (product, start), own in groupby(rows, key=lambda row: row[:2]):
        totals: dict[tuple[Any, ...], list[int]] = defaultdict(lambda: [0, 0, 0, 0])
        for _, _, minutes, price, quantity, *places in own:
            amount = (abs(price) * quantity * minutes + HOUR // 2) // HOUR
            for column, place in enumerate((places[:3], places[3:])):
                totals[*place, minutes][column] += quantity
                totals[*place, minutes][column + 2] += amount if price >= 0 else -amount
        for (member, group, area, minutes), added in totals.items():
            yield position(
                member_id=member,
                group_id=group,
                area_id=area,
                commodity="power" if products[product].kind == "power" else "gas",
                currency=products[product].currency,
                product=product,
                end=start + timedelta(minutes=minutes),
                minutes=minutes,
                changed_seq=0,
                **dict(zip(("bought", "sold", "paid", "received"), map(str, added), strict=True)),
            )


class Migration(migrations.Migration):
    dependencies = [("trading", "0004_self_trades_set_no_price"), ("risk", "0003_positions")]

    operations = [migrations.RunPython(fill_positions)]
