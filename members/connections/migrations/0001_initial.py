import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [("members", "0001_initial")]

    operations = [
        migrations.CreateModel(
            name="Connection",
            fields=[
                ("id", models.CharField(max_length=32, primary_key=True, serialize=False)),
                (
                    "user",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="+", to=settings.AUTH_USER_MODEL
                    ),
                ),
                (
                    "action",
                    models.CharField(
                        choices=[
                            ("NO", "Leave my orders as they are"),
                            ("HIBE_USER_ORDERS", "Hibernate my own orders"),
                            ("HIBE_BG_ORDERS", "Hibernate all orders of my balancing groups"),
                        ],
                        max_length=16,
                    ),
                ),
                (
                    "server",
                    models.CharField(blank=True, db_index=True, help_text="Blank once a page has gone.", max_length=32),
                ),
                (
                    "session",
                    models.CharField(
                        blank=True, help_text="For a page, the digest of its session's key.", max_length=64
                    ),
                ),
                ("lease_ends_at", models.DateTimeField(db_index=True)),
            ],
        ),
        migrations.CreateModel(
            name="Loss",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "user",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="+", to=settings.AUTH_USER_MODEL
                    ),
                ),
                (
                    "action",
                    models.CharField(
                        choices=[
                            ("NO", "Leave my orders as they are"),
                            ("HIBE_USER_ORDERS", "Hibernate my own orders"),
                            ("HIBE_BG_ORDERS", "Hibernate all orders of my balancing groups"),
                        ],
                        max_length=16,
                    ),
                ),
                ("groups", models.JSONField(help_text="The codes of the balancing groups whose orders it hibernated.")),
                ("changed_orders", models.BooleanField()),
                ("detected_at", models.DateTimeField()),
                ("server", models.CharField(help_text="The process that fired it.", max_length=32)),
                (
                    "number",
                    models.BigIntegerField(db_index=True, help_text="The journal's count of endings, with this one."),
                ),
                ("is_told", models.BooleanField(default=False)),
            ],
        ),
        migrations.CreateModel(
            name="Profile",
            fields=[
                (
                    "user",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="+",
                        serialize=False,
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "page_action",
                    models.CharField(
                        choices=[
                            ("NO", "Leave my orders as they are"),
                            ("HIBE_USER_ORDERS", "Hibernate my own orders"),
                            ("HIBE_BG_ORDERS", "Hibernate all orders of my balancing groups"),
                        ],
                        default="NO",
                        max_length=16,
                    ),
                ),
                (
                    "announced",
                    models.JSONField(default=dict, help_text="For each notice: since when, in ms, and how many times."),
                ),
            ],
        ),
    ]
