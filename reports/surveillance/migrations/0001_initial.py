from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = []

    operations = [
        migrations.CreateModel(
            name="Alert",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("revision", models.PositiveIntegerField(default=1)),
                ("kind", models.CharField(max_length=20)),
                ("member", models.CharField(max_length=32)),
                (
                    "other_member",
                    models.CharField(blank=True, help_text="Only a round trip has a second suspect.", max_length=32),
                ),
                (
                    "book_key",
                    models.CharField(blank=True, help_text="This is blank if the alert spans books.", max_length=80),
                ),
                (
                    "book",
                    models.TextField(blank=True, help_text="This names the product, the contract and the market area."),
                ),
                ("raised_at", models.DateTimeField()),
                ("first_at", models.DateTimeField()),
                ("last_at", models.DateTimeField()),
                ("orders", models.JSONField(default=list)),
                ("trades", models.JSONField(default=list)),
                ("evidence", models.TextField(default="[]", help_text="This is a JSON list of facts, oldest first.")),
                ("omitted", models.BigIntegerField(default=0, help_text="This many further facts were not kept.")),
                ("is_announced", models.BooleanField(default=False)),
                ("state", models.CharField(default="open", max_length=6)),
                ("closed_at", models.DateTimeField(null=True)),
                ("closed_by", models.CharField(blank=True, max_length=32)),
                ("note", models.TextField(blank=True)),
            ],
            options={
                "indexes": [
                    models.Index(condition=models.Q(("state", "open")), fields=["last_at"], name="open_alert"),
                    models.Index(condition=models.Q(("is_announced", False)), fields=["id"], name="alert_to_announce"),
                ]
            },
        ),
        migrations.CreateModel(
            name="Settings",
            fields=[
                ("revision", models.PositiveIntegerField(default=1)),
                ("id", models.SmallIntegerField(default=1, primary_key=True, serialize=False)),
                ("episode_minutes", models.PositiveIntegerField(default=15)),
                ("round_trip_seconds", models.PositiveIntegerField(default=300)),
                ("round_trip_quantity_percent", models.PositiveIntegerField(default=10)),
                ("round_trip_price_percent", models.PositiveIntegerField(default=5)),
                ("spoofing_quantity", models.BigIntegerField(default=100000000)),
                ("spoofing_seconds", models.PositiveIntegerField(default=60)),
                ("spoofing_ratio", models.PositiveIntegerField(default=5)),
                ("spoofing_price_move", models.BigIntegerField(default=2000000)),
                ("close_minutes", models.PositiveIntegerField(default=10)),
                ("close_move_percent", models.PositiveIntegerField(default=10)),
                ("close_price_move", models.BigIntegerField(default=5000000)),
            ],
            options={
                "constraints": [models.CheckConstraint(condition=models.Q(("id", 1)), name="one_surveillance_settings")]
            },
        ),
    ]
