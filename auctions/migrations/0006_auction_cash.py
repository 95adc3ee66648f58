from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("auctions", "0005_delivery_and_cash")]

    operations = [
        migrations.AddField(
            model_name="blockorder",
            name="is_left_out",
            field=models.BooleanField(db_default=False, help_text="Its member was short of cash at gate closure."),
        ),
        migrations.AddField(
            model_name="linearorder",
            name="is_left_out",
            field=models.BooleanField(db_default=False, help_text="Its member was short of cash at gate closure."),
        ),
        migrations.AddField(
            model_name="session",
            name="published_seq",
            field=models.BigIntegerField(
                db_index=True, help_text="The event that published it. Null if no cash limit can count it.", null=True
            ),
        ),
        migrations.AddField(
            model_name="session",
            name="short_of_cash",
            field=models.JSONField(default=list, help_text="The members that had bids left out for lack of cash."),
        ),
    ]
