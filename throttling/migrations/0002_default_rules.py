from django.db import migrations, models

import throttling.models


class Migration(migrations.Migration):
    dependencies = [("throttling", "0001_initial")]

    operations = [
        migrations.AddField(
            model_name="settings",
            name="default_rules",
            field=models.JSONField(
                default=throttling.models.delivered_rules, help_text="The rules that a new member gets, by name."
            ),
        )
    ]
