"""Adds the history of orders, and the columns that the next migration fills."""

from datetime import UTC, datetime

import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models

import auctions.models.setup


class Migration(migrations.Migration):
    dependencies = [
        ("auctions", "0001_initial"),
        ("members", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="BidVersion",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("kind", models.CharField(max_length=6)),
                ("order_id", models.BigIntegerField(db_index=True)),
                ("version", models.PositiveIntegerField(help_text="For a deletion, the version that was deleted.")),
                (
                    "action",
                    models.CharField(
                        choices=[("created", "Created"), ("changed", "Changed"), ("deleted", "Deleted")], max_length=7
                    ),
                ),
                (
                    "at",
                    models.DateTimeField(
                        db_index=True, help_text="Null where release 0.1.0 left no record of it.", null=True
                    ),
                ),
                ("actor", models.CharField(blank=True, max_length=32)),
                (
                    "file",
                    models.BigIntegerField(help_text="The id of the submitted file that made this change.", null=True),
                ),
                ("portfolio", models.CharField(max_length=32)),
                (
                    "portfolio_key",
                    models.BigIntegerField(help_text="The portfolio's `key`, which decides who may read this row."),
                ),
                ("level", models.CharField(max_length=40)),
                ("parent", models.BigIntegerField(null=True)),
                ("size", models.PositiveIntegerField(help_text="How many numbers `content` holds.")),
                ("content", models.TextField(blank=True, help_text="As `packing.py` writes it. Blank for a deletion.")),
            ],
        ),
        migrations.RemoveConstraint(model_name="session", name="one_session_an_instant"),
        *(
            migrations.AddField(model_name=model, name=name, field=field, preserve_default=False)
            for model in ("linearorder", "blockorder")
            for name, field in (
                ("size", models.PositiveIntegerField(default=0, help_text="How many numbers `content` holds.")),
                (
                    "content",
                    models.TextField(default="", help_text="Its prices and volumes, as `packing.py` writes them."),
                ),
            )
        ),
        migrations.AddField(
            model_name="submission",
            name="changes",
            field=models.BinaryField(default=b"", help_text="The whole receipt, as JSON compressed with zlib."),
            preserve_default=False,
        ),
        migrations.AlterField(
            model_name="submission",
            name="receipt",
            field=models.JSONField(help_text="How many orders it created, changed, left unchanged and deleted."),
        ),
        migrations.AddField(
            model_name="portfolio",
            name="key",
            field=models.BigIntegerField(
                default=auctions.models.setup.new_portfolio_key,
                help_text="Tells it from a deleted one of the same name.",
            ),
        ),
        migrations.AddField(
            model_name="session",
            name="delivery_end",
            field=models.DateTimeField(default=datetime(1970, 1, 1, tzinfo=UTC)),
            preserve_default=False,
        ),
        migrations.AddField(
            model_name="session",
            name="left_out",
            field=models.JSONField(
                default=list, help_text="The members that had bids and were suspended at gate closure."
            ),
        ),
        migrations.AddField(
            model_name="submission",
            name="has_deleted_portfolio",
            field=models.BooleanField(default=False, help_text="Only operators may then read it."),
        ),
        migrations.AddIndex(
            model_name="blockorder",
            index=models.Index(
                condition=models.Q(("parent__isnull", False)), fields=["parent"], name="block_by_parent"
            ),
        ),
        migrations.AddConstraint(
            model_name="session",
            constraint=models.UniqueConstraint(
                condition=models.Q(("state", "cancelled"), _negated=True),
                fields=("auction", "auction_at"),
                name="one_session_an_instant",
            ),
        ),
        migrations.AddField(
            model_name="bidversion",
            name="member",
            field=models.ForeignKey(
                db_constraint=False,
                db_index=False,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="members.member",
            ),
        ),
        migrations.AddField(
            model_name="bidversion",
            name="session",
            field=models.ForeignKey(
                db_constraint=False,
                db_index=False,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="auctions.session",
            ),
        ),
        migrations.AddIndex(
            model_name="bidversion",
            index=models.Index(fields=["session", "member", "id"], name="bid_version_by_member"),
        ),
    ]
