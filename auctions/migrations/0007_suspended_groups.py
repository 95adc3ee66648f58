from django.db import migrations, models

IS_LEFT_OUT = "For a suspended group, or for lack of cash."


class Migration(migrations.Migration):
    dependencies = [("auctions", "0006_auction_cash")]

    operations = [
        migrations.AddField(
            model_name="session",
            name="suspended_groups",
            field=models.JSONField(default=list, help_text="The groups that had bids left out for a suspension."),
        ),
        migrations.AlterField(
            model_name="blockorder",
            name="is_left_out",
            field=models.BooleanField(db_default=False, help_text=IS_LEFT_OUT),
        ),
        migrations.AlterField(
            model_name="linearorder",
            name="is_left_out",
            field=models.BooleanField(db_default=False, help_text=IS_LEFT_OUT),
        ),
    ]
