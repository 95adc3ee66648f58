import json
from datetime import UTC, datetime, timedelta
from itertools import islice
from typing import Any

import django.db.models.deletion
from django.db import migrations, models

EPOCH, TICK = datetime(1970, 1, 1, tzinfo=UTC), timedelta(microseconds=1)
BATCH_ROWS = 2_000
COPIED = "revision price quantity filled last_action state type text actor peak stop_price valid_until"


def start_history(apps: Any, schema_editor: object) -> None:
    """The revisions that the log still has are filed later, in the background."""
    head = apps.get_model("journal", "Head").objects.first()
    if head is None:
        return
    events, pruned = apps.get_model("journal", "Event").objects.order_by("seq"), head.counters.get("pruned", 0)
    if pruned:
        head.counters["history_since_us"] = (events.values_list("at", flat=True)[0] - EPOCH) // TICK + 1
        head.save(update_fields=["counters"])
    # These events do not say whether a trader sent a UHIB, so none of them is put down to one.
    apps.get_model("trading", "AutomaticHibernation").objects.create(first_seq=0, last_seq=head.seq)
    _file_open_orders(apps, pruned)
    _name_actors_of_trades(apps, events)


def _file_open_orders(apps: Any, pruned: int) -> None:
    """An open order whose events are gone has its last state only in its row, which its next change overwrites."""
    revision = apps.get_model("trading", "OrderRevision")
    rows = apps.get_model("trading", "Order").objects.exclude(state="IACT").filter(changed_seq__lte=pruned)
    orders = rows.iterator(BATCH_ROWS)
    while batch := list(islice(orders, BATCH_ROWS)):
        revision.objects.bulk_create(revision(**_revision_of(order)) for order in batch)


def _revision_of(order: Any) -> dict[str, object]:
    values = {name: getattr(order, name) for name in COPIED.split()}
    if order.peak:
        values |= {"shown": order.shown, "peak_price_delta": order.peak_price_delta or 0}
    if order.last_action == "UHIB" and not order.actor:
        values["actor"] = "(system)"
    return values | {"seq": order.changed_seq, "order_id": order.id, "at_us": (order.updated_at - EPOCH) // TICK}


def _name_actors_of_trades(apps: Any, events: Any) -> None:
    """A fill is announced after its trade, and before the next trade."""
    trades = apps.get_model("trading", "Trade").objects
    fills = events.filter(type="order", data__contains='"actor":"').filter(data__contains='EXE","contract"')
    for seq, data in fills.values_list("seq", "data").iterator(BATCH_ROWS):
        order = json.loads(data)
        side = order["side"].lower()
        trade = trades.filter(seq__lt=seq).order_by("-seq").values_list("id", flat=True).first()
        trades.filter(id=trade, **{f"{side}_order": order["id"]}).update(**{f"{side}_actor": order["actor"]})


class Migration(migrations.Migration):
    dependencies = [("journal", "0001_initial"), ("trading", "0001_initial")]

    operations = [
        migrations.AddField("trade", "buy_actor", models.CharField(max_length=32, null=True)),
        migrations.AddField("trade", "sell_actor", models.CharField(max_length=32, null=True)),
        migrations.CreateModel(
            name="OrderRevision",
            fields=[
                ("seq", models.BigAutoField(primary_key=True, serialize=False)),
                (
                    "order",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="trading.order",
                    ),
                ),
                ("revision", models.BigIntegerField()),
                ("at_us", models.BigIntegerField()),
                ("price", models.BigIntegerField()),
                ("quantity", models.BigIntegerField()),
                ("filled", models.BigIntegerField()),
                ("last_action", models.CharField(max_length=4)),
                ("state", models.CharField(max_length=4)),
                ("type", models.CharField(max_length=7)),
                ("text", models.CharField(max_length=250)),
                ("actor", models.CharField(max_length=32, null=True)),
                ("shown", models.BigIntegerField(null=True)),
                ("peak", models.BigIntegerField(null=True)),
                ("peak_price_delta", models.BigIntegerField(null=True)),
                ("stop_price", models.BigIntegerField(null=True)),
                ("valid_until", models.DateTimeField(null=True)),
            ],
            options={"indexes": [models.Index(fields=["order", "revision"], name="revision_by_order")]},
        ),
        migrations.CreateModel(
            name="AutomaticHibernation",
            fields=[
                ("last_seq", models.BigIntegerField(primary_key=True, serialize=False)),
                ("first_seq", models.BigIntegerField()),
            ],
        ),
        migrations.RunPython(start_history),
    ]
