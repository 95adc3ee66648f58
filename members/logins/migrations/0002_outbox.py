from typing import Any

import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


def review_invitations(apps: Any, schema_editor: Any) -> None:
    """The audit trail says who made each open invitation, and whether a change of address has ended it since."""
    entries = apps.get_model("journal", "AuditEntry").objects.filter(action="user.invited").order_by("id")
    last = {subject: (actor, new) for subject, actor, new in entries.values_list("subject", "actor", "new")}
    for row in apps.get_model("logins", "Credentials").objects.exclude(invited_at=None).select_related("user"):
        if row.user_id in last:
            row.invited_by, invited = last[row.user_id]
            if invited["email"] != row.user.email:
                row.invited_at = None
            row.save(update_fields=["invited_by", "invited_at"])


class Migration(migrations.Migration):
    dependencies = [
        ("journal", "0001_initial"),
        ("logins", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.AddField(
            model_name="credentials",
            name="invited_by",
            field=models.CharField(blank=True, db_default="", help_text="Who may see the link again.", max_length=32),
        ),
        migrations.CreateModel(
            name="Mail",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("email", models.CharField(max_length=254)),
                (
                    "purpose",
                    models.CharField(
                        choices=[("invitation", "Invitation"), ("reset", "Reset link"), ("report", "Report mail")],
                        max_length=10,
                    ),
                ),
                ("subject", models.TextField()),
                ("body", models.TextField(blank=True, help_text="Of a waiting mail with no secret link.")),
                ("link_until", models.DateTimeField(null=True)),
                (
                    "link_digest",
                    models.CharField(blank=True, help_text="SHA-256. The link itself is not kept.", max_length=64),
                ),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("waiting", "Waiting"),
                            ("sending", "Sending"),
                            ("sent", "Sent"),
                            ("failed", "Failed"),
                            ("cancelled", "Cancelled"),
                            ("printed", "On the demo's console"),
                        ],
                        default="waiting",
                        max_length=10,
                    ),
                ),
                ("cause", models.TextField(blank=True)),
                ("queued_at", models.DateTimeField()),
                ("tried_at", models.DateTimeField(null=True)),
                ("told_at", models.DateTimeField(help_text="When operators were told of its failure.", null=True)),
                (
                    "user",
                    models.ForeignKey(
                        help_text="Null for a decoy.",
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={"indexes": [models.Index(fields=["state", "told_at"], name="mail_by_state")]},
        ),
        migrations.RunPython(review_invitations, migrations.RunPython.noop),
    ]
