import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [("members", "0001_initial")]

    operations = [
        migrations.CreateModel(
            name="Report",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("kind", models.CharField(max_length=32)),
                ("day", models.DateField(db_index=True, help_text="In the exchange's time zone.")),
                ("version", models.PositiveSmallIntegerField()),
                ("made_at", models.DateTimeField(help_text="When its snapshot was taken.")),
                (
                    "columns",
                    models.JSONField(
                        help_text="Kept here, so that the file stays the same when its kind gains a column."
                    ),
                ),
                ("digest", models.CharField(help_text="Of its columns and rows.", max_length=64)),
                ("awaits_mail", models.BooleanField()),
            ],
            options={
                "indexes": [
                    models.Index(condition=models.Q(("awaits_mail", True)), fields=["id"], name="report_to_mail")
                ],
                "constraints": [
                    models.UniqueConstraint(fields=("kind", "day", "version"), name="one_report_a_version")
                ],
            },
        ),
        migrations.CreateModel(
            name="Part",
            fields=[
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "report_id", "member_id", blank=True, editable=False, primary_key=True, serialize=False
                    ),
                ),
                (
                    "report",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="parts",
                        to="reports.report",
                    ),
                ),
                (
                    "member",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="members.member",
                    ),
                ),
                ("count", models.PositiveIntegerField()),
                ("rows", models.BinaryField(help_text="As `packing.py` writes them.")),
            ],
        ),
        migrations.CreateModel(
            name="Subscription",
            fields=[
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "kind", "user_id", blank=True, editable=False, primary_key=True, serialize=False
                    ),
                ),
                ("kind", models.CharField(max_length=32)),
                (
                    "user",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="+", to=settings.AUTH_USER_MODEL
                    ),
                ),
            ],
        ),
    ]
