import datetime

import django.core.validators
import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [("members", "0001_initial")]

    operations = [
        migrations.CreateModel(
            name="MarketArea",
            fields=[
                ("revision", models.PositiveIntegerField(default=1)),
                ("code", models.CharField(max_length=32, primary_key=True, serialize=False)),
                ("name", models.CharField(max_length=100)),
                (
                    "state",
                    models.CharField(
                        choices=[("active", "Active"), ("deleted", "Deleted")], default="active", max_length=10
                    ),
                ),
            ],
            options={"abstract": False},
        ),
        migrations.CreateModel(
            name="DeliveryArea",
            fields=[
                ("revision", models.PositiveIntegerField(default=1)),
                ("code", models.CharField(max_length=32, primary_key=True, serialize=False)),
                ("name", models.CharField(max_length=100)),
                (
                    "state",
                    models.CharField(
                        choices=[("active", "Active"), ("deleted", "Deleted")], default="active", max_length=10
                    ),
                ),
                (
                    "market_area",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="delivery_areas",
                        to="markets.marketarea",
                    ),
                ),
                (
                    "min_price",
                    models.BigIntegerField(help_text="In millionths. It narrows each product's range.", null=True),
                ),
                ("max_price", models.BigIntegerField(null=True)),
                ("balancing_groups", models.ManyToManyField(related_name="areas", to="members.balancinggroup")),
                (
                    "users",
                    models.ManyToManyField(
                        help_text="A user with none has all of its groups'.",
                        related_name="areas",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={"abstract": False},
        ),
        migrations.CreateModel(
            name="Product",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("revision", models.PositiveIntegerField(default=1)),
                (
                    "state",
                    models.CharField(
                        choices=[("active", "Active"), ("inactive", "Inactive"), ("deleted", "Deleted")],
                        default="active",
                        max_length=10,
                    ),
                ),
                ("name", models.CharField(max_length=32, unique=True)),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("power", "Power"),
                            ("gas_within_day", "Gas, within-day"),
                            ("gas_day_ahead", "Gas, day-ahead"),
                            ("gas_weekend", "Gas, weekend"),
                            ("gas_saturday", "Gas, Saturday"),
                            ("gas_sunday", "Gas, Sunday"),
                            ("gas_individual_day", "Gas, individual day"),
                            ("gas_hour", "Gas, hours"),
                        ],
                        default="power",
                        max_length=20,
                    ),
                ),
                (
                    "currency",
                    models.CharField(
                        max_length=3,
                        validators=[django.core.validators.RegexValidator("^[A-Z]{3}$", "use three capitals")],
                    ),
                ),
                ("tick", models.BigIntegerField()),
                ("lot", models.BigIntegerField()),
                ("min_price", models.BigIntegerField()),
                ("max_price", models.BigIntegerField()),
                ("min_quantity", models.BigIntegerField()),
                ("max_quantity", models.BigIntegerField()),
                ("cash_limit_enabled", models.BooleanField(default=True)),
                ("allows_iceberg", models.BooleanField(default=True)),
                ("allows_stop", models.BooleanField(default=True)),
                ("allows_block", models.BooleanField(default=True)),
                ("allows_linked", models.BooleanField(default=True)),
                ("allows_otc", models.BooleanField(default=True)),
                ("allows_opt", models.BooleanField(default=True)),
                ("allows_pnc", models.BooleanField(default=True)),
                ("otc_only", models.BooleanField(default=False)),
                ("all_or_none", models.BooleanField(default=False)),
                ("max_peak_price_delta", models.BigIntegerField(null=True)),
                (
                    "recall_minutes",
                    models.PositiveIntegerField(
                        default=5, validators=[django.core.validators.MaxValueValidator(10080)]
                    ),
                ),
                (
                    "recall_ends_minutes_before",
                    models.PositiveIntegerField(
                        default=0, validators=[django.core.validators.MaxValueValidator(10080)]
                    ),
                ),
                ("min_recall_amount", models.BigIntegerField(null=True)),
                (
                    "settlement_minutes",
                    models.PositiveIntegerField(
                        default=30,
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(10080),
                        ],
                    ),
                ),
                (
                    "settlement_ends_minutes_before",
                    models.PositiveIntegerField(
                        default=0, validators=[django.core.validators.MaxValueValidator(10080)]
                    ),
                ),
                ("time_zone", models.CharField(max_length=64)),
                ("period_minutes", models.PositiveIntegerField()),
                (
                    "opens_days_before",
                    models.PositiveIntegerField(validators=[django.core.validators.MaxValueValidator(31)]),
                ),
                ("opens_time", models.TimeField()),
                (
                    "closes_minutes_before",
                    models.PositiveIntegerField(validators=[django.core.validators.MaxValueValidator(10080)]),
                ),
                (
                    "next_day",
                    models.DateField(
                        default=datetime.date(1971, 1, 1), help_text="The first delivery day that has no contracts yet."
                    ),
                ),
                ("areas", models.ManyToManyField(related_name="products", to="markets.deliveryarea")),
                ("balancing_groups", models.ManyToManyField(related_name="products", to="members.balancinggroup")),
                (
                    "users",
                    models.ManyToManyField(
                        help_text="A user with none has all of its groups'.",
                        related_name="products",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={"abstract": False},
        ),
        migrations.CreateModel(
            name="Contract",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("revision", models.PositiveIntegerField(default=1)),
                (
                    "product",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="contracts", to="markets.product"
                    ),
                ),
                ("name", models.CharField(max_length=64)),
                ("delivery_start", models.DateTimeField(db_index=True)),
                ("delivery_end", models.DateTimeField()),
                ("opens_at", models.DateTimeField()),
                ("closes_at", models.DateTimeField()),
                (
                    "state",
                    models.CharField(
                        choices=[("pending", "Pending"), ("open", "Open"), ("closed", "Closed")],
                        db_index=True,
                        max_length=10,
                    ),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(
                        fields=("product", "delivery_start", "delivery_end"), name="one_contract_a_period"
                    )
                ]
            },
        ),
        migrations.CreateModel(
            name="Halt",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "area",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="markets.deliveryarea",
                    ),
                ),
                (
                    "contract",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="markets.contract"
                    ),
                ),
                ("at", models.DateTimeField()),
                ("actor", models.CharField(max_length=32)),
            ],
        ),
        migrations.CreateModel(
            name="PendingSweep",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("at", models.DateTimeField()),
            ],
        ),
        migrations.CreateModel(
            name="PendingSwitch",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("action", models.CharField(max_length=6)),
                ("scope", models.CharField(max_length=8)),
                (
                    "market_area",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="markets.marketarea",
                    ),
                ),
                (
                    "area",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="markets.deliveryarea",
                    ),
                ),
                (
                    "contract",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="markets.contract"
                    ),
                ),
                ("name", models.CharField(help_text="Of the target, for a sentence.", max_length=200)),
                ("at", models.DateTimeField()),
                ("actor", models.CharField(max_length=32)),
            ],
        ),
        migrations.CreateModel(
            name="TradingCalendar",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("enabled_at", models.DateTimeField()),
            ],
        ),
        migrations.CreateModel(
            name="TradingHoliday",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "market_area",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="markets.marketarea"
                    ),
                ),
                ("date", models.DateField()),
                ("name", models.CharField(max_length=100)),
                ("is_in_force", models.BooleanField(default=False)),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(fields=("date", "market_area"), name="one_holiday_a_day_and_area")
                ]
            },
        ),
    ]
