import datetime

import django.core.validators
import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [("members", "0001_initial"), migrations.swappable_dependency(settings.AUTH_USER_MODEL)]

    operations = [
        migrations.CreateModel(
            name="Contract",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("revision", models.PositiveIntegerField(default=1)),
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
        ),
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
            name="PendingSweep",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("at", models.DateTimeField()),
            ],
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
                ("balancing_groups", models.ManyToManyField(related_name="areas", to="members.balancinggroup")),
                (
                    "users",
                    models.ManyToManyField(
                        help_text="A user with none has all of its groups'.",
                        related_name="areas",
                        to=settings.AUTH_USER_MODEL,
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
            ],
            options={"abstract": False},
        ),
        migrations.CreateModel(
            name="Halt",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("at", models.DateTimeField()),
                ("actor", models.CharField(max_length=32)),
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
            ],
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
                ("time_zone", models.CharField(max_length=64)),
                (
                    "period_minutes",
                    models.PositiveIntegerField(
                        choices=[(15, "15"), (30, "30"), (60, "60"), (120, "120"), (240, "240"), (1440, "1440")]
                    ),
                ),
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
        migrations.AddField(
            model_name="contract",
            name="product",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="contracts", to="markets.product"
            ),
        ),
        migrations.AddConstraint(
            model_name="contract",
            constraint=models.UniqueConstraint(
                fields=("product", "delivery_start", "delivery_end"), name="one_contract_a_period"
            ),
        ),
    ]
