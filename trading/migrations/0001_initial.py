import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [("markets", "0001_initial"), ("members", "0001_initial")]

    operations = [
        migrations.CreateModel(
            name="Order",
            fields=[
                ("id", models.BigAutoField(primary_key=True, serialize=False)),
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
                    "market_area",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="markets.marketarea",
                    ),
                ),
                ("side", models.CharField(max_length=4)),
                ("restriction", models.CharField(max_length=3)),
                ("client_order_id", models.CharField(max_length=64, null=True)),
                ("fingerprint", models.BigIntegerField()),
                ("text", models.CharField(max_length=250)),
                ("entered_at", models.DateTimeField()),
                ("minutes", models.IntegerField()),
                ("type", models.CharField(max_length=7)),
                ("price", models.BigIntegerField()),
                ("quantity", models.BigIntegerField()),
                ("shown", models.BigIntegerField()),
                ("filled", models.BigIntegerField()),
                ("total", models.BigIntegerField()),
                ("state", models.CharField(max_length=4)),
                ("last_action", models.CharField(max_length=4)),
                ("revision", models.BigIntegerField()),
                ("priority", models.BigIntegerField()),
                ("updated_at", models.DateTimeField()),
                ("changed_seq", models.BigIntegerField()),
                ("peak", models.BigIntegerField(null=True)),
                ("peak_price_delta", models.BigIntegerField(null=True)),
                ("stop_price", models.BigIntegerField(null=True)),
                ("valid_until", models.DateTimeField(null=True)),
                ("actor", models.CharField(max_length=32, null=True)),
                (
                    "last_contract",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="markets.contract",
                    ),
                ),
                (
                    "counterparty",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="members.balancinggroup",
                    ),
                ),
            ],
            options={
                "indexes": [
                    models.Index(fields=["changed_seq"], name="order_by_change"),
                    models.Index(fields=["member", "id"], name="order_by_member"),
                    models.Index(fields=["client_order_id", "member"], name="order_by_client_id"),
                    models.Index(fields=["contract", "id"], name="order_by_contract"),
                    models.Index(fields=["area", "id"], name="order_by_area"),
                    models.Index(fields=["entered_at", "id"], name="order_by_time"),
                    models.Index(condition=models.Q(("state", "HIBE")), fields=["id"], name="hibernated_order"),
                    models.Index(
                        condition=models.Q(("state", "IACT"), _negated=True),
                        fields=["member", "id"],
                        name="live_order_by_member",
                    ),
                    models.Index(
                        condition=models.Q(("state", "IACT"), _negated=True),
                        fields=["contract", "market_area", "side", "price"],
                        name="live_order_by_book",
                    ),
                    models.Index(
                        condition=models.Q(("valid_until__isnull", False), models.Q(("state", "IACT"), _negated=True)),
                        fields=["valid_until"],
                        name="expiring_order",
                    ),
                    models.Index(
                        condition=models.Q(("last_contract__isnull", False)),
                        fields=["last_contract"],
                        name="block_order",
                    ),
                    models.Index(
                        condition=models.Q(
                            ("last_contract__isnull", False), models.Q(("state", "IACT"), _negated=True)
                        ),
                        fields=["id"],
                        name="live_block",
                    ),
                    models.Index(
                        condition=models.Q(("counterparty__isnull", False)),
                        fields=["counterparty", "id"],
                        name="offer_by_receiver",
                    ),
                    models.Index(
                        condition=models.Q(("counterparty__isnull", False)),
                        fields=["member", "id"],
                        name="offer_by_sender",
                    ),
                ]
            },
        ),
        migrations.CreateModel(
            name="Trade",
            fields=[
                ("id", models.BigAutoField(primary_key=True, serialize=False)),
                ("seq", models.BigIntegerField(db_index=True, help_text="The event that announced it.")),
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
                ("price", models.BigIntegerField()),
                ("quantity", models.BigIntegerField()),
                ("state", models.CharField(max_length=4)),
                ("aggressor", models.CharField(help_text="The incoming order's side.", max_length=4)),
                ("executed_at", models.DateTimeField()),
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
                    "buy_area",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="markets.deliveryarea",
                    ),
                ),
                ("buy_value", models.BigIntegerField()),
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
                    "sell_area",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="markets.deliveryarea",
                    ),
                ),
                ("sell_value", models.BigIntegerField()),
                ("type", models.CharField(max_length=4)),
                (
                    "minutes",
                    models.IntegerField(help_text="The length of its delivery; for a block, of the whole span."),
                ),
                ("revision", models.IntegerField()),
                (
                    "last_contract",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="markets.contract",
                    ),
                ),
                (
                    "changed_seq",
                    models.BigIntegerField(help_text="The event that announced its last change of state.", null=True),
                ),
            ],
            options={
                "indexes": [
                    models.Index(fields=["buy_member", "id"], name="trade_by_buyer"),
                    models.Index(fields=["sell_member", "id"], name="trade_by_seller"),
                    models.Index(fields=["contract", "market_area", "id"], name="trade_by_book"),
                    models.Index(fields=["contract", "id"], name="trade_by_contract"),
                    models.Index(fields=["market_area", "id"], name="trade_by_area"),
                    models.Index(fields=["executed_at", "id"], name="trade_by_time"),
                    models.Index(
                        condition=models.Q(("last_contract__isnull", False)),
                        fields=["last_contract"],
                        name="block_trade",
                    ),
                    models.Index(
                        condition=models.Q(("changed_seq__isnull", False)), fields=["changed_seq"], name="changed_trade"
                    ),
                ]
            },
        ),
        migrations.CreateModel(
            name="Recall",
            fields=[
                (
                    "trade",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        primary_key=True,
                        related_name="recall",
                        serialize=False,
                        to="trading.trade",
                    ),
                ),
                (
                    "member",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="members.member"
                    ),
                ),
                (
                    "user",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to=settings.AUTH_USER_MODEL
                    ),
                ),
                ("actor", models.CharField(help_text="Who asked on the user's behalf.", max_length=32, null=True)),
                ("reason", models.CharField(max_length=250)),
                ("requested_at", models.DateTimeField()),
            ],
        ),
        migrations.CreateModel(
            name="Statistics",
            fields=[
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "contract_id", "market_area_id", blank=True, editable=False, primary_key=True, serialize=False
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
                ("last", models.BigIntegerField(null=True)),
                ("last_quantity", models.BigIntegerField(null=True)),
                ("last_at", models.DateTimeField(null=True)),
                ("high", models.BigIntegerField(null=True)),
                ("low", models.BigIntegerField(null=True)),
                ("volume", models.BigIntegerField()),
                ("trades", models.BigIntegerField()),
                (
                    "turnover",
                    models.CharField(
                        help_text="The sum of price times quantity. It does not fit 64 bits.", max_length=64
                    ),
                ),
                ("changed_seq", models.BigIntegerField(db_index=True)),
            ],
        ),
        migrations.CreateModel(
            name="BasketKey",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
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
                ("key", models.CharField(max_length=64)),
                ("fingerprint", models.BigIntegerField()),
                ("outcomes", models.JSONField(help_text="For each item, its order's id or its errors.")),
                ("at", models.DateTimeField()),
            ],
            options={"indexes": [models.Index(fields=["member", "key"], name="basket_by_key")]},
        ),
        migrations.CreateModel(
            name="OrderFile",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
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
                ("at", models.DateTimeField()),
                ("name", models.CharField(blank=True, max_length=255)),
                ("key", models.CharField(blank=True, help_text="Its Idempotency-Key.", max_length=64)),
                ("sha256", models.CharField(max_length=64)),
                ("execution", models.CharField(max_length=5)),
                ("counts", models.JSONField(help_text="Of its rows, by outcome.")),
                ("results", models.BinaryField(help_text="JSON, compressed with zlib.")),
            ],
            options={
                "indexes": [
                    models.Index(fields=["member", "id"], name="order_file_by_member"),
                    models.Index(fields=["member", "key"], name="order_file_by_key"),
                    models.Index(fields=["member", "sha256"], name="order_file_by_content"),
                ]
            },
        ),
    ]
