from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("members", "0001_initial")]

    operations = [
        migrations.AddField(
            model_name="apitoken",
            name="is_held",
            field=models.BooleanField(db_default=False, default=False, help_text="From a restore until its release."),
        ),
        migrations.AddField(
            model_name="user",
            name="reset_count",
            field=models.IntegerField(db_default=0, default=0, help_text="How often its password has been reset."),
        ),
    ]
