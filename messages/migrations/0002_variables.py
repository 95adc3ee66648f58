from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("notices", "0001_initial")]

    operations = [
        migrations.AddField(
            model_name="notice",
            name="variables",
            field=models.JSONField(help_text="Some values of its text, by name.", null=True),
        )
    ]
