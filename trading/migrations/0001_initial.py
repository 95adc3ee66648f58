import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("markets", "0001_initial"),
        ("members", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Order",
            fields=[
                ("id", models.BigAutoField(primary_key=True, serialize=False)),
                ("side", models.CharField(max_length=4)),
                ("restriction", models.CharField(max_length=3)),
                ("client_order_id", models.CharField(max_length=64, null=True)),
                ("fingerprint", models.BigIntegerField()),
                ("text", models.CharField(max_length=250)),
                ("entered_at", models.DateTimeField()),
                ("price", models.BigIntegerField()),
                ("quantity", models.BigIntegerField()),
                ("filled", models.BigIntegerField()),
                ("total", models.BigIntegerField()),
                ("state", models.CharField(max_length=4)),
                ("last_action", models.CharField(max_length=4)),
                ("revision", models.BigIntegerField()),
                ("priority", models.BigIntegerField()),
                ("updated_at", models.DateTimeField()),
                ("changed_seq", models.BigIntegerField()),
                (
                    "area",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="markets.deliveryarea",
                    ),
                ),
                (
                    "contract",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="markets.contract",
                    ),
                ),
                (
                    "group",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="members.balancinggroup",
                    ),
                ),
                (
                    "market_area",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="markets.marketarea",
                    ),
                ),
                (
                    "member",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="members.member",
                    ),
                ),
                (
                    "user",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Trade",
            fields=[
                ("id", models.BigAutoField(primary_key=True, serialize=False)),
                ("seq", models.BigIntegerField(db_index=True, help_text="The public event that announced it.")),
                ("price", models.BigIntegerField()),
                ("quantity", models.BigIntegerField()),
                ("state", models.CharField(max_length=4)),
                ("aggressor", models.CharField(help_text="The incoming order's side.", max_length=4)),
                ("executed_at", models.DateTimeField()),
                ("buy_value", models.BigIntegerField()),
                ("sell_value", models.BigIntegerField()),
                (
                    "buy_area",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="markets.deliveryarea",
                    ),
                ),
                (
                    "buy_member",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="members.member",
                    ),
                ),
                (
                    "buy_order",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="trading.order",
                    ),
                ),
                (
                    "contract",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="markets.contract",
                    ),
                ),
                (
                    "market_area",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="markets.marketarea",
                    ),
                ),
                (
                    "sell_area",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="markets.deliveryarea",
                    ),
                ),
                (
                    "sell_member",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="members.member",
                    ),
                ),
                (
                    "sell_order",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="trading.order",
                    ),
                ),
            ],
        ),
        migrations.AddIndex(model_name="order", index=models.Index(fields=["changed_seq"], name="order_by_change")),
        migrations.AddIndex(model_name="order", index=models.Index(fields=["member", "id"], name="order_by_member")),
        migrations.AddIndex(
            model_name="order", index=models.Index(fields=["client_order_id", "member"], name="order_by_client_id")
        ),
        migrations.AddIndex(
            model_name="order", index=models.Index(fields=["contract", "id"], name="order_by_contract")
        ),
        migrations.AddIndex(model_name="order", index=models.Index(fields=["area", "id"], name="order_by_area")),
        migrations.AddIndex(model_name="order", index=models.Index(fields=["entered_at", "id"], name="order_by_time")),
        migrations.AddIndex(
            model_name="order",
            index=models.Index(condition=models.Q(("state", "HIBE")), fields=["id"], name="hibernated_order"),
        ),
        migrations.AddIndex(
            model_name="order",
            index=models.Index(
                condition=models.Q(("state", "IACT"), _negated=True),
                fields=["member", "id"],
                name="live_order_by_member",
            ),
        ),
        migrations.AddIndex(
            model_name="order",
            index=models.Index(
                condition=models.Q(("state", "IACT"), _negated=True),
                fields=["contract", "market_area", "side", "price"],
                name="live_order_by_book",
            ),
        ),
        migrations.AddIndex(model_name="trade", index=models.Index(fields=["buy_member", "id"], name="trade_by_buyer")),
        migrations.AddIndex(
            model_name="trade", index=models.Index(fields=["sell_member", "id"], name="trade_by_seller")
        ),
        migrations.AddIndex(
            model_name="trade", index=models.Index(fields=["contract", "market_area", "id"], name="trade_by_book")
        ),
        migrations.AddIndex(
            model_name="trade", index=models.Index(fields=["contract", "id"], name="trade_by_contract")
        ),
        migrations.AddIndex(model_name="trade", index=models.Index(fields=["market_area", "id"], name="trade_by_area")),
        migrations.AddIndex(model_name="trade", index=models.Index(fields=["executed_at", "id"], name="trade_by_time")),
    ]
