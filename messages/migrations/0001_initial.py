from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = []

    operations = [
        migrations.CreateModel(
            name="Notice",
            fields=[
                (
                    "seq",
                    models.BigIntegerField(
                        help_text="The number of the event that delivered it.", primary_key=True, serialize=False
                    ),
                ),
                ("audience", models.CharField(max_length=80)),
                ("kind_id", models.IntegerField()),
                ("key", models.CharField(max_length=64)),
                ("severity", models.CharField(max_length=8)),
                (
                    "member",
                    models.CharField(blank=True, help_text="The member that it is about, if any.", max_length=32),
                ),
                ("market_area", models.CharField(blank=True, max_length=32)),
                (
                    "product",
                    models.CharField(
                        blank=True, help_text="If set, traders need this product to see it.", max_length=32
                    ),
                ),
                (
                    "groups",
                    models.TextField(
                        blank=True, help_text="If set, traders need one of these. Codes, with spaces between."
                    ),
                ),
                ("text", models.TextField()),
                ("at", models.DateTimeField()),
            ],
            options={"indexes": [models.Index(fields=["audience", "seq"], name="notice_by_audience")]},
        )
    ]
