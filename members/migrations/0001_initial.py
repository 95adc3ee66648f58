import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = []

    operations = [
        migrations.CreateModel(
            name="Member",
            fields=[
                ("revision", models.PositiveIntegerField(default=1)),
                ("code", models.CharField(max_length=32, primary_key=True, serialize=False)),
                ("name", models.CharField(max_length=100)),
                (
                    "state",
                    models.CharField(
                        choices=[("active", "Active"), ("suspended", "Suspended"), ("deleted", "Deleted")],
                        default="active",
                        max_length=10,
                    ),
                ),
                (
                    "suspended_by",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("operator", "Market Operator"),
                            ("operator_read_only", "Read-only operator"),
                            ("trader", "Trader"),
                            ("trader_read_only", "Read-only trader"),
                            ("clearing", "Clearing house"),
                            ("market_data", "Market data"),
                        ],
                        max_length=20,
                        null=True,
                    ),
                ),
                ("self_trade_prevention", models.BooleanField(default=False)),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(
                        condition=models.Q(("state", "deleted"), _negated=True),
                        fields=("name",),
                        name="one_member_a_name",
                    )
                ]
            },
        ),
        migrations.CreateModel(
            name="BalancingGroup",
            fields=[
                ("revision", models.PositiveIntegerField(default=1)),
                ("code", models.CharField(max_length=32, primary_key=True, serialize=False)),
                ("name", models.CharField(max_length=100)),
                (
                    "member",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="balancing_groups",
                        to="members.member",
                    ),
                ),
                (
                    "state",
                    models.CharField(
                        choices=[("active", "Active"), ("suspended", "Suspended"), ("deleted", "Deleted")],
                        default="active",
                        max_length=10,
                    ),
                ),
                ("otc_enabled", models.BooleanField(default=True)),
            ],
            options={"abstract": False},
        ),
        migrations.CreateModel(
            name="User",
            fields=[
                ("password", models.CharField(max_length=128, verbose_name="password")),
                ("revision", models.PositiveIntegerField(default=1)),
                ("code", models.CharField(max_length=32, primary_key=True, serialize=False)),
                (
                    "email",
                    models.EmailField(
                        blank=True,
                        help_text="Null once deleted, so that it is free.",
                        max_length=254,
                        null=True,
                        unique=True,
                    ),
                ),
                ("name", models.CharField(max_length=100)),
                (
                    "role",
                    models.CharField(
                        choices=[
                            ("operator", "Market Operator"),
                            ("operator_read_only", "Read-only operator"),
                            ("trader", "Trader"),
                            ("trader_read_only", "Read-only trader"),
                            ("clearing", "Clearing house"),
                            ("market_data", "Market data"),
                        ],
                        max_length=20,
                    ),
                ),
                (
                    "state",
                    models.CharField(
                        choices=[("active", "Active"), ("suspended", "Suspended"), ("deleted", "Deleted")],
                        default="active",
                        max_length=10,
                    ),
                ),
                (
                    "member",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="users",
                        to="members.member",
                    ),
                ),
                (
                    "default_group",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="members.balancinggroup",
                    ),
                ),
                ("on_behalf", models.BooleanField(default=False, help_text="May act for the member's other traders.")),
                ("balancing_groups", models.ManyToManyField(related_name="users", to="members.balancinggroup")),
            ],
            options={
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(
                            models.Q(("member__isnull", False), ("role__in", ("trader", "trader_read_only"))),
                            models.Q(
                                models.Q(("role__in", ("trader", "trader_read_only")), _negated=True),
                                ("member__isnull", True),
                            ),
                            _connector="OR",
                        ),
                        name="traders_and_only_traders_have_a_member",
                    )
                ]
            },
        ),
        migrations.CreateModel(
            name="ApiToken",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "user",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="tokens", to=settings.AUTH_USER_MODEL
                    ),
                ),
                ("name", models.CharField(max_length=100)),
                (
                    "digest",
                    models.CharField(help_text="SHA-256. The token itself is not kept.", max_length=64, unique=True),
                ),
                ("created_at", models.DateTimeField(help_text="Real time, also in a sandbox.")),
                (
                    "is_exempt",
                    models.BooleanField(default=False, help_text="From throttling, as an operator has decided."),
                ),
                ("revoked_at", models.DateTimeField(blank=True, null=True)),
            ],
        ),
    ]
