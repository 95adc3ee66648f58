import datetime

from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = []

    operations = [
        migrations.CreateModel(
            name="Head",
            fields=[
                ("id", models.SmallIntegerField(default=1, primary_key=True, serialize=False)),
                ("epoch", models.CharField(help_text="Names this history; a restore starts another.", max_length=32)),
                ("seq", models.BigIntegerField(default=0, help_text="The last event's number.")),
                ("token", models.BigIntegerField(default=0, help_text="The last event's token.")),
                (
                    "at",
                    models.DateTimeField(
                        default=datetime.datetime(1970, 1, 1, 0, 0, tzinfo=datetime.UTC),
                        help_text="The last turn's time; no later turn is earlier.",
                    ),
                ),
                ("reference_version", models.BigIntegerField(default=0)),
                (
                    "counters",
                    models.JSONField(default=dict, help_text="The last order id, trade id and topic numbers."),
                ),
                ("is_sandbox", models.BooleanField(default=False)),
                ("clock_offset", models.DurationField(default=datetime.timedelta(0))),
                ("clock_set_to", models.DateTimeField(null=True)),
            ],
            options={"constraints": [models.CheckConstraint(condition=models.Q(("id", 1)), name="one_head")]},
        ),
        migrations.CreateModel(
            name="Event",
            fields=[
                ("seq", models.BigAutoField(primary_key=True, serialize=False)),
                ("audience", models.CharField(max_length=80)),
                ("type", models.CharField(max_length=20)),
                ("data", models.TextField(help_text="JSON, exactly as it is sent.")),
                ("topic", models.CharField(blank=True, help_text="For a public event, its series.", max_length=64)),
                (
                    "topic_seq",
                    models.BigIntegerField(
                        help_text="The last of its numbers within the topic, which have no gap.", null=True
                    ),
                ),
                ("at", models.DateTimeField()),
                ("token", models.BigIntegerField(help_text="Random for each commit: tells one history from another.")),
            ],
            options={
                "indexes": [
                    models.Index(fields=["audience", "seq"], name="event_by_audience"),
                    models.Index(
                        condition=models.Q(("topic_seq__isnull", False)),
                        fields=["topic", "topic_seq"],
                        name="event_by_topic",
                    ),
                ]
            },
        ),
        migrations.CreateModel(
            name="AuditEntry",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("at", models.DateTimeField(db_index=True)),
                ("actor", models.CharField(max_length=32)),
                ("action", models.CharField(help_text="A stable dotted code, such as member.created.", max_length=64)),
                ("subject", models.CharField(db_index=True, max_length=80)),
                ("old", models.JSONField(null=True)),
                ("new", models.JSONField(null=True)),
            ],
        ),
    ]
