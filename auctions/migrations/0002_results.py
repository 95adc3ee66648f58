import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("auctions", "0001_initial")]

    operations = [
        migrations.CreateModel(
            name="Result",
            fields=[
                (
                    "session",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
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
    ]
