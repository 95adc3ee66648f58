import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("markets", "0002_area_eics"),
        ("members", "0003_identities"),
        ("risk", "0002_revaluations_and_limit_batches"),
    ]

    operations = [
        migrations.CreateModel(
            name="Position",
            fields=[
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "end",
                        "member_id",
                        "group_id",
                        "area_id",
                        "product",
                        "minutes",
                        "commodity",
                        "currency",
                        blank=True,
                        editable=False,
                        primary_key=True,
                        serialize=False,
                    ),
                ),
                ("commodity", models.CharField(max_length=5)),
                ("currency", models.CharField(max_length=3)),
                ("product", models.BigIntegerField(help_text="A product's id, or 0 for the auctions.")),
                ("end", models.DateTimeField()),
                ("minutes", models.IntegerField(db_index=True)),
                ("bought", models.CharField(max_length=40)),
                ("sold", models.CharField(max_length=40)),
                ("paid", models.CharField(max_length=40)),
                ("received", models.CharField(max_length=40)),
                ("changed_seq", models.BigIntegerField(db_index=True)),
                (
                    "area",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="markets.deliveryarea",
                    ),
                ),
                (
                    "group",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="members.balancinggroup",
                    ),
                ),
                (
                    "member",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="members.member",
                    ),
                ),
            ],
        )
    ]
