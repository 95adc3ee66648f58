import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [("members", "0001_initial")]

    operations = [
        migrations.CreateModel(
            name="Settings",
            fields=[
                ("revision", models.PositiveIntegerField(default=1)),
                ("id", models.SmallIntegerField(default=1, primary_key=True, serialize=False)),
                (
                    "short_bucket",
                    models.PositiveIntegerField(default=1, help_text="Seconds, for a rule that names none."),
                ),
                ("long_bucket", models.PositiveIntegerField(default=900)),
                ("pass_through", models.BooleanField(default=False)),
                (
                    "round",
                    models.PositiveIntegerField(
                        default=0, help_text="Rises with each pass-through, which ends all counts."
                    ),
                ),
                (
                    "suspension_threshold",
                    models.PositiveIntegerField(help_text="A user's messages in a second.", null=True),
                ),
            ],
            options={
                "constraints": [models.CheckConstraint(condition=models.Q(("id", 1)), name="one_throttling_settings")]
            },
        ),
        migrations.CreateModel(
            name="MemberRule",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "member",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="throttling_rules",
                        to="members.member",
                    ),
                ),
                ("name", models.CharField(choices=[("short", "short"), ("long", "long")], max_length=5)),
                ("window", models.PositiveIntegerField()),
                ("bucket", models.PositiveIntegerField()),
                ("l1", models.PositiveIntegerField()),
                ("l2", models.PositiveIntegerField()),
                ("tolerance", models.PositiveIntegerField()),
                ("cooldown", models.PositiveIntegerField()),
            ],
            options={
                "constraints": [models.UniqueConstraint(fields=("member", "name"), name="one_rule_of_each_length")]
            },
        ),
        migrations.CreateModel(
            name="StatusChange",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "key",
                    models.UUIDField(help_text="Given by the gate, so that a retry stores nothing twice.", unique=True),
                ),
                (
                    "member",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="members.member"
                    ),
                ),
                ("at", models.DateTimeField(db_index=True)),
                ("status", models.CharField(max_length=14)),
                (
                    "event",
                    models.CharField(
                        blank=True,
                        help_text="As the report has it. Blank if a `Start` or the row before says it.",
                        max_length=14,
                    ),
                ),
                ("short_status", models.CharField(max_length=14)),
                ("long_status", models.CharField(max_length=14)),
            ],
            options={"indexes": [models.Index(fields=["member", "id"], name="status_change_by_member")]},
        ),
        migrations.CreateModel(
            name="Start",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("at", models.DateTimeField(db_index=True)),
            ],
        ),
        migrations.CreateModel(
            name="StoredReport",
            fields=[
                ("key", models.UUIDField(primary_key=True, serialize=False)),
                ("at", models.DateTimeField()),
                ("name", models.CharField(max_length=64)),
                ("content", models.BinaryField()),
            ],
        ),
        migrations.CreateModel(
            name="UserAction",
            fields=[
                (
                    "user",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        primary_key=True,
                        related_name="+",
                        serialize=False,
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "value",
                    models.CharField(
                        choices=[
                            ("NONE_USER_ORDERS", "Nothing"),
                            ("HIBE_USER_ORDERS", "Hibernate my orders"),
                            ("HIBE_BG_ORDERS", "Hibernate the orders of my balancing groups"),
                        ],
                        max_length=16,
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="MemberAction",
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
                (
                    "value",
                    models.CharField(
                        choices=[
                            ("NONE_MBR_ORDERS", "Leave it to each user's action"),
                            ("HIBE_MBR_ORDERS", "Hibernate all the member's orders"),
                        ],
                        max_length=16,
                    ),
                ),
            ],
        ),
    ]
