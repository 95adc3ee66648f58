import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("members", "0003_identities"), ("risk", "0004_commodity_limits")]

    operations = [
        migrations.CreateModel(
            name="CountedSession",
            fields=[
                ("id", models.BigIntegerField(help_text="The session's own.", primary_key=True, serialize=False)),
                ("auction", models.CharField(max_length=32)),
                ("title", models.CharField(max_length=100)),
                ("currency", models.CharField(max_length=3)),
                ("parameters", models.JSONField(help_text="Those by which its rows were valued.")),
                ("published_seq", models.BigIntegerField(null=True)),
            ],
        ),
        migrations.CreateModel(
            name="AuctionUse",
            fields=[
                ("name", models.CharField(max_length=32, primary_key=True, serialize=False)),
                (
                    "currencies",
                    models.JSONField(
                        default=list, help_text="Its own and its live sessions'. None with no cash check."
                    ),
                ),
                (
                    "risk_set",
                    models.ForeignKey(
                        help_text="Null for the pre-defined set.",
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="auction_uses",
                        to="risk.riskset",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="ExecutionCharge",
            fields=[
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "session_id", "member_id", blank=True, editable=False, primary_key=True, serialize=False
                    ),
                ),
                ("value", models.BigIntegerField()),
                ("gross", models.BigIntegerField()),
                ("lines", models.BinaryField(help_text="As `auction_cash/lines.py` writes them.")),
                (
                    "member",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="members.member",
                    ),
                ),
                (
                    "session",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="risk.countedsession",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="BidReservation",
            fields=[
                ("id", models.BigIntegerField(help_text="The bid's own.", primary_key=True, serialize=False)),
                ("kind", models.CharField(max_length=6)),
                ("portfolio", models.CharField(max_length=32)),
                ("level", models.CharField(max_length=40)),
                ("value", models.BigIntegerField()),
                ("gross", models.BigIntegerField()),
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
                    "session",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="risk.countedsession",
                    ),
                ),
            ],
            options={"indexes": [models.Index(fields=["session", "member"], name="reservation_by_session")]},
        ),
    ]
