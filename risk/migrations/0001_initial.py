import datetime

import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [("markets", "0001_initial"), ("members", "0001_initial")]

    operations = [
        migrations.CreateModel(
            name="RiskSet",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("revision", models.PositiveIntegerField(default=1)),
                ("name", models.CharField(max_length=100, unique=True)),
                (
                    "parameters",
                    models.JSONField(help_text="The twelve of `cash_value.Parameters` by name, in hundredths."),
                ),
                (
                    "is_predefined",
                    models.BooleanField(default=False, help_text="Applies wherever no other is assigned."),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(
                        condition=models.Q(("is_predefined", True)),
                        fields=("is_predefined",),
                        name="one_predefined_risk_set",
                    )
                ]
            },
        ),
        migrations.CreateModel(
            name="RiskAssignment",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "product",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="markets.product"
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
                    "risk_set",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="assignments", to="risk.riskset"
                    ),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(fields=("product", "area"), name="one_risk_set_an_area"),
                    models.UniqueConstraint(
                        condition=models.Q(("area", None)), fields=("product",), name="one_risk_set_a_product"
                    ),
                ]
            },
        ),
        migrations.CreateModel(
            name="CashLimit",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("revision", models.PositiveIntegerField(default=1)),
                (
                    "member",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="cash_limits", to="members.member"
                    ),
                ),
                ("currency", models.CharField(max_length=3)),
                ("kind", models.CharField(choices=[("internal", "Internal"), ("external", "External")], max_length=8)),
                (
                    "external_id",
                    models.CharField(blank=True, help_text="The clearing house's name for its limit.", max_length=64),
                ),
                ("amount", models.BigIntegerField(help_text="Millionths.")),
                ("valid_from", models.DateField()),
                ("valid_to", models.DateField(null=True)),
                ("activation", models.CharField(choices=[("IMDT", "Immediate"), ("DLYD", "Deferred")], max_length=4)),
                ("amount_in_force", models.BigIntegerField(help_text="Null while a new limit waits.", null=True)),
                ("valid_from_in_force", models.DateField(null=True)),
                ("valid_to_in_force", models.DateField(null=True)),
                ("is_archived", models.BooleanField(default=False, help_text="It had expired at a reset.")),
            ],
            options={
                "indexes": [
                    models.Index(condition=models.Q(("is_archived", False)), fields=["member"], name="live_cash_limit")
                ]
            },
        ),
        migrations.CreateModel(
            name="Account",
            fields=[
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "member_id", "currency", blank=True, editable=False, primary_key=True, serialize=False
                    ),
                ),
                (
                    "member",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="accounts",
                        to="members.member",
                    ),
                ),
                ("currency", models.CharField(max_length=3)),
                ("initial", models.BigIntegerField()),
                ("orders", models.BigIntegerField()),
                ("trades", models.BigIntegerField()),
                ("gross_orders", models.BigIntegerField()),
                ("gross_trades", models.BigIntegerField()),
                ("chosen_on", models.DateField(null=True)),
                ("warned_at", models.DateTimeField(null=True)),
                ("is_breached", models.BooleanField()),
                ("changed_seq", models.BigIntegerField(db_index=True)),
            ],
        ),
        migrations.CreateModel(
            name="LimitReset",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("at", models.DateTimeField()),
                ("day", models.DateField(help_text="In the exchange's time zone.")),
                ("after_seq", models.BigIntegerField(help_text="Trades up to this event no longer count.")),
                ("actor", models.CharField(max_length=32)),
            ],
        ),
        migrations.CreateModel(
            name="RiskSettings",
            fields=[
                ("revision", models.PositiveIntegerField(default=1)),
                ("id", models.SmallIntegerField(default=1, primary_key=True, serialize=False)),
                ("reset_time", models.TimeField(default=datetime.time(0, 0))),
                (
                    "weekdays",
                    models.CharField(default="0123456", help_text="A digit for each, from Monday as 0.", max_length=7),
                ),
                (
                    "calendar_changed_at",
                    models.DateTimeField(
                        default=datetime.datetime(1970, 1, 1, 0, 0, tzinfo=datetime.UTC),
                        help_text="No reset before this counts as missed.",
                    ),
                ),
                ("max_internal_limits", models.PositiveSmallIntegerField(default=20)),
            ],
            options={"abstract": False},
        ),
        migrations.CreateModel(
            name="Holiday",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("date", models.DateField(unique=True)),
                ("name", models.CharField(max_length=100)),
            ],
        ),
        migrations.CreateModel(
            name="CashWarning",
            fields=[
                (
                    "member",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        primary_key=True,
                        related_name="+",
                        serialize=False,
                        to="members.member",
                    ),
                ),
                ("percent", models.PositiveSmallIntegerField(help_text="Of the initial limit, in each currency.")),
            ],
        ),
        migrations.CreateModel(
            name="VolumeLimit",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("revision", models.PositiveIntegerField(default=1)),
                (
                    "product",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="markets.product"
                    ),
                ),
                (
                    "member",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="members.member"
                    ),
                ),
                ("max_quantity", models.BigIntegerField(help_text="Of one order, in MW.", null=True)),
                ("max_amount", models.BigIntegerField(help_text="Of one order, in the product's currency.", null=True)),
                ("max_position", models.BigIntegerField(help_text="The commodity limit, in MWh.", null=True)),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(fields=("product", "member"), name="one_volume_limit_a_member"),
                    models.UniqueConstraint(
                        condition=models.Q(("member", None)), fields=("product",), name="one_volume_limit_a_product"
                    ),
                ]
            },
        ),
    ]
