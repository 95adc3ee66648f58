import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [("markets", "0001_initial"), ("members", "0001_initial")]

    operations = [
        migrations.CreateModel(
            name="Grant",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "user",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="+", to=settings.AUTH_USER_MODEL
                    ),
                ),
                ("subject", models.CharField(max_length=64)),
            ],
            options={"constraints": [models.UniqueConstraint(fields=("user", "subject"), name="one_grant_a_subject")]},
        ),
        migrations.CreateModel(
            name="Consumer",
            fields=[
                ("id", models.CharField(max_length=16, primary_key=True, serialize=False)),
                ("server", models.CharField(max_length=16)),
                (
                    "user",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="+", to=settings.AUTH_USER_MODEL
                    ),
                ),
                ("way", models.CharField(help_text="How it got in: key, login or viewer.", max_length=8)),
                ("client", models.CharField(max_length=64)),
                ("format", models.CharField(max_length=5)),
                ("opened_at", models.DateTimeField()),
                ("reported_at", models.DateTimeField()),
                ("subjects", models.JSONField(help_text="For each, the messages that it has still to be sent.")),
                ("lag", models.BigIntegerField(help_text="The sum of those.")),
                ("sent", models.BigIntegerField()),
            ],
        ),
        migrations.CreateModel(
            name="SettlementPrice",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "contract",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="markets.contract",
                    ),
                ),
                (
                    "market_area",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="markets.marketarea"
                    ),
                ),
                ("price", models.BigIntegerField(help_text="In millionths.")),
                (
                    "method",
                    models.CharField(
                        choices=[
                            ("window", "Trades in the window"),
                            ("all_trades", "All trades"),
                            ("midpoint", "Midpoint at the close"),
                            ("operator", "Set by an operator"),
                        ],
                        max_length=10,
                    ),
                ),
                ("window_start", models.DateTimeField()),
                ("window_end", models.DateTimeField()),
                ("revision", models.IntegerField(default=0)),
                ("published_at", models.DateTimeField()),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(fields=("contract", "market_area"), name="one_settlement_a_book")
                ]
            },
        ),
    ]
