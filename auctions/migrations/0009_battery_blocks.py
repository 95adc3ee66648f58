from django.db import migrations, models

SWITCHES = ("allows_c04", "allows_c88")


class Migration(migrations.Migration):
    dependencies = [("auctions", "0008_coupling")]

    operations = [
        # A stored level takes the new kinds of block only once an operator allows them.
        *(migrations.AddField("biddinglevel", name, models.BooleanField(default=False)) for name in SWITCHES),
        *(migrations.AlterField("biddinglevel", name, models.BooleanField(default=True)) for name in SWITCHES),
        migrations.AddField(
            "blockorder",
            "exclusive",
            models.BigIntegerField(null=True, help_text="The number of a C04's exclusive group."),
        ),
        migrations.AddField(
            "blockorder", "loop", models.BigIntegerField(null=True, help_text="The number of a C88's loop.")
        ),
        migrations.AddField("bidversion", "exclusive", models.BigIntegerField(null=True)),
        migrations.AddField("bidversion", "loop", models.BigIntegerField(null=True)),
        migrations.AddIndex(
            "bidversion",
            models.Index(
                fields=["session", "loop"], condition=models.Q(loop__isnull=False), name="bid_version_by_loop"
            ),
        ),
    ]
