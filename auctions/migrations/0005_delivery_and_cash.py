import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("auctions", "0004_drop_unpacked_orders"),
        ("markets", "0002_area_eics"),
        ("members", "0003_identities"),
        ("risk", "0003_positions"),
    ]

    operations = [
        migrations.AddField(
            model_name="auction",
            name="cash_check",
            field=models.BooleanField(default=False),  # A stored auction stays unchecked.
        ),
        migrations.AlterField(
            model_name="auction",
            name="cash_check",
            field=models.BooleanField(default=True, help_text="Whether its bids and executions count against cash."),
        ),
        migrations.AddField(
            model_name="auction",
            name="commodity",
            field=models.CharField(choices=[("power", "power"), ("gas", "gas")], default="power", max_length=5),
        ),
        migrations.AddField(
            model_name="auction",
            name="risk_set",
            field=models.ForeignKey(
                blank=True,
                help_text="Null for the pre-defined set.",
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="risk.riskset",
            ),
        ),
        migrations.AddField(
            model_name="biddinglevel",
            name="delivery_area",
            field=models.ForeignKey(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="markets.deliveryarea",
            ),
        ),
        migrations.AddField(
            model_name="portfolio",
            name="balancing_group",
            field=models.ForeignKey(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="members.balancinggroup",
            ),
        ),
        migrations.AddField(
            model_name="result",
            name="areas",
            field=models.JSONField(default=dict, help_text="The delivery area of each bidding level that has one."),
        ),
        migrations.AddField(
            model_name="result", name="commodity", field=models.CharField(default="power", max_length=5)
        ),
        migrations.AddField(
            model_name="result",
            name="groups",
            field=models.JSONField(default=dict, help_text="The balancing group of each such portfolio that has one."),
        ),
    ]
