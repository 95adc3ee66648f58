import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("markets", "0002_area_eics"), ("members", "0003_identities"), ("risk", "0003_positions")]

    operations = [
        migrations.AddField(
            model_name="volumelimit",
            name="commodity",
            field=models.CharField(blank=True, default="", help_text="Blank if it names a product.", max_length=5),
        ),
        migrations.AlterField(model_name="position", name="minutes", field=models.IntegerField()),
        migrations.AlterField(
            model_name="volumelimit",
            name="product",
            field=models.ForeignKey(
                null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="markets.product"
            ),
        ),
        migrations.AddIndex(
            model_name="position", index=models.Index(fields=["member", "end"], name="position_by_member")
        ),
        migrations.AddIndex(
            model_name="position", index=models.Index(fields=["minutes", "end"], name="position_by_length")
        ),
        migrations.AddConstraint(
            model_name="volumelimit",
            constraint=models.UniqueConstraint(
                condition=models.Q(("product", None)),
                fields=("commodity", "member"),
                name="one_commodity_limit_a_member",
            ),
        ),
        migrations.AddConstraint(
            model_name="volumelimit",
            constraint=models.UniqueConstraint(
                condition=models.Q(("member", None), ("product", None)),
                fields=("commodity",),
                name="one_limit_a_commodity",
            ),
        ),
    ]
