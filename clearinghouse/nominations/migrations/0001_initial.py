import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [("markets", "0002_area_eics")]

    operations = [
        migrations.CreateModel(
            name="Revision",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("day", models.DateField()),
                ("commodity", models.CharField(max_length=5)),
                (
                    "number",
                    models.PositiveIntegerField(
                        help_text="Its revisionNumber, which counts from 1 within its document."
                    ),
                ),
                ("document", models.CharField(help_text="Its mRID.", max_length=35)),
                ("epoch", models.CharField(help_text="The journal's epoch when it was made.", max_length=32)),
                ("created_at", models.DateTimeField()),
                ("superseded_at", models.DateTimeField(db_index=True, null=True)),
                (
                    "digest",
                    models.CharField(
                        help_text="SHA-256 of its figures, which tells whether they have changed.", max_length=64
                    ),
                ),
                ("content", models.BinaryField(help_text="A `schemas.Nomination` as JSON, compressed with zlib.")),
                ("file", models.BinaryField(help_text="The XML, compressed with zlib.")),
                (
                    "area",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="markets.deliveryarea",
                    ),
                ),
            ],
            options={"indexes": [models.Index(fields=["day", "area", "commodity", "id"], name="nomination_by_day")]},
        )
    ]
