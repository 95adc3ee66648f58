import datetime

import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [("members", "0001_initial")]

    operations = [
        migrations.CreateModel(
            name="Auction",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("revision", models.PositiveIntegerField(default=1)),
                ("currency", models.CharField(max_length=3)),
                ("time_zone", models.CharField(max_length=64)),
                ("period_minutes", models.PositiveIntegerField()),
                ("min_price", models.BigIntegerField()),
                ("max_price", models.BigIntegerField()),
                ("price_tick", models.BigIntegerField()),
                ("volume_tick", models.BigIntegerField()),
                (
                    "price_rule",
                    models.CharField(
                        choices=[("marginal", "Marginal"), ("lowest_cost", "Lowest Cost")],
                        default="marginal",
                        max_length=12,
                    ),
                ),
                ("name", models.CharField(max_length=32, unique=True)),
                ("is_active", models.BooleanField(default=True, help_text="Whether its schedule makes sessions.")),
                ("period_count", models.PositiveIntegerField()),
                (
                    "weekdays",
                    models.CharField(
                        help_text="When a session closes: a digit for each, from Monday as 0.", max_length=7
                    ),
                ),
                ("closes_time", models.TimeField()),
                ("opens_days_before", models.PositiveIntegerField()),
                ("delivery_days_after", models.PositiveIntegerField()),
                ("delivery_time", models.TimeField()),
                ("is_throttled", models.BooleanField(default=True)),
                ("clears_itself", models.BooleanField(default=True)),
                ("publishes_itself", models.BooleanField(default=False)),
                ("time_limit_seconds", models.PositiveIntegerField(default=60)),
                (
                    "next_day",
                    models.DateField(
                        default=datetime.date(1971, 1, 1), help_text="No session is made for a day before this."
                    ),
                ),
            ],
            options={"abstract": False},
        ),
        migrations.CreateModel(
            name="BiddingLevel",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("revision", models.PositiveIntegerField(default=1)),
                (
                    "auction",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="levels", to="auctions.auction"
                    ),
                ),
                ("name", models.CharField(max_length=40)),
                ("allows_linear", models.BooleanField(default=True)),
                ("allows_c01", models.BooleanField(default=True)),
                ("allows_c02", models.BooleanField(default=True)),
            ],
            options={"constraints": [models.UniqueConstraint(fields=("auction", "name"), name="one_level_a_name")]},
        ),
        migrations.CreateModel(
            name="Portfolio",
            fields=[
                ("revision", models.PositiveIntegerField(default=1)),
                ("name", models.CharField(max_length=32, primary_key=True, serialize=False)),
                (
                    "member",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="portfolios", to="members.member"
                    ),
                ),
                ("is_active", models.BooleanField(default=True)),
                (
                    "levels",
                    models.ManyToManyField(
                        help_text="Where it may bid.", related_name="portfolios", to="auctions.biddinglevel"
                    ),
                ),
            ],
            options={"abstract": False},
        ),
        migrations.CreateModel(
            name="PortfolioRight",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "portfolio",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="rights", to="auctions.portfolio"
                    ),
                ),
                (
                    "user",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="portfolio_rights",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                ("may_write", models.BooleanField()),
            ],
            options={"constraints": [models.UniqueConstraint(fields=("portfolio", "user"), name="one_right_a_user")]},
        ),
        migrations.CreateModel(
            name="QuantityLimit",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "portfolio",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="limits", to="auctions.portfolio"
                    ),
                ),
                (
                    "level",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="limits", to="auctions.biddinglevel"
                    ),
                ),
                ("period", models.PositiveIntegerField()),
                ("value", models.BigIntegerField()),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(fields=("portfolio", "level", "period"), name="one_limit_a_period")
                ]
            },
        ),
        migrations.CreateModel(
            name="Session",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("currency", models.CharField(max_length=3)),
                ("time_zone", models.CharField(max_length=64)),
                ("period_minutes", models.PositiveIntegerField()),
                ("min_price", models.BigIntegerField()),
                ("max_price", models.BigIntegerField()),
                ("price_tick", models.BigIntegerField()),
                ("volume_tick", models.BigIntegerField()),
                (
                    "price_rule",
                    models.CharField(
                        choices=[("marginal", "Marginal"), ("lowest_cost", "Lowest Cost")],
                        default="marginal",
                        max_length=12,
                    ),
                ),
                (
                    "auction",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="sessions", to="auctions.auction"
                    ),
                ),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("pending", "Pending"),
                            ("open", "Open"),
                            ("closed", "Closed"),
                            ("cleared", "Cleared"),
                            ("published", "Published"),
                            ("cancelled", "Cancelled"),
                        ],
                        db_index=True,
                        max_length=10,
                    ),
                ),
                ("auction_at", models.DateTimeField(help_text="The scheduled close, which names the session.")),
                ("opens_at", models.DateTimeField()),
                ("closes_at", models.DateTimeField()),
                ("delivery_start", models.DateTimeField()),
                ("minutes", models.JSONField(help_text="The real length of each period.")),
                (
                    "bids_version",
                    models.PositiveIntegerField(
                        default=0, help_text="Rises with each change of its bids, and each close."
                    ),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(fields=("auction", "auction_at"), name="one_session_an_instant")
                ]
            },
        ),
        migrations.CreateModel(
            name="LinearOrder",
            fields=[
                ("id", models.BigIntegerField(primary_key=True, serialize=False)),
                (
                    "session",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="auctions.session",
                    ),
                ),
                (
                    "portfolio",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="auctions.portfolio"
                    ),
                ),
                (
                    "level",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="auctions.biddinglevel"
                    ),
                ),
                ("version", models.PositiveIntegerField()),
                (
                    "user",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                ("curves", models.JSONField(help_text="Pairs of a period and its points, in millionths.")),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(fields=("session", "portfolio", "level"), name="one_linear_order")
                ]
            },
        ),
        migrations.CreateModel(
            name="BlockOrder",
            fields=[
                ("id", models.BigIntegerField(primary_key=True, serialize=False)),
                (
                    "session",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="auctions.session",
                    ),
                ),
                (
                    "portfolio",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="auctions.portfolio"
                    ),
                ),
                (
                    "level",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="auctions.biddinglevel"
                    ),
                ),
                ("version", models.PositiveIntegerField()),
                (
                    "user",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                ("parent", models.BigIntegerField(null=True)),
                ("price", models.BigIntegerField()),
                ("volumes", models.JSONField(help_text="One for each period, in millionths.")),
            ],
            options={"indexes": [models.Index(fields=["session", "portfolio"], name="block_by_portfolio")]},
        ),
        migrations.CreateModel(
            name="Submission",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "session",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="submissions", to="auctions.session"
                    ),
                ),
                ("kind", models.CharField(max_length=6)),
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
                ("at", models.DateTimeField()),
                ("name", models.CharField(blank=True, max_length=255)),
                ("key", models.CharField(blank=True, help_text="Its Idempotency-Key.", max_length=64)),
                ("replaces", models.BooleanField()),
                ("sha256", models.CharField(max_length=64)),
                ("content", models.BinaryField(help_text="Compressed with zlib.")),
                ("receipt", models.JSONField()),
                ("portfolios", models.ManyToManyField(related_name="+", to="auctions.portfolio")),
            ],
            options={"indexes": [models.Index(fields=["member", "key"], name="submission_by_key")]},
        ),
        migrations.CreateModel(
            name="Run",
            fields=[
                (
                    "session",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="run",
                        serialize=False,
                        to="auctions.session",
                    ),
                ),
                ("bids_version", models.PositiveIntegerField()),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("waiting", "Waiting"),
                            ("running", "Running"),
                            ("done", "Done"),
                            ("failed", "Failed"),
                        ],
                        max_length=7,
                    ),
                ),
                ("requested_by", models.CharField(max_length=32)),
                ("requested_at", models.DateTimeField()),
                ("attempts", models.PositiveIntegerField(default=0)),
                ("started_at", models.DateTimeField(null=True)),
                ("ended_at", models.DateTimeField(null=True)),
                (
                    "lease",
                    models.CharField(
                        blank=True, help_text="Known only to the worker that has claimed it.", max_length=32
                    ),
                ),
                ("lease_until", models.DateTimeField(null=True)),
                ("failure", models.TextField(blank=True, help_text="Why the last attempt gave no result.")),
            ],
        ),
        migrations.CreateModel(
            name="Result",
            fields=[
                (
                    "session",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="result",
                        serialize=False,
                        to="auctions.session",
                    ),
                ),
                ("number", models.PositiveIntegerField(help_text="Rises each time that the session is cleared.")),
                ("cleared_at", models.DateTimeField()),
                ("published_at", models.DateTimeField(db_index=True, null=True)),
                ("members", models.JSONField(help_text="The member of each portfolio that has bid.")),
                ("outcome", models.TextField()),
                ("executions", models.TextField()),
                ("curves", models.TextField()),
            ],
        ),
    ]
