from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("risk", "0001_initial")]

    operations = [
        migrations.CreateModel(
            name="LimitBatch",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("actor", models.CharField(max_length=32)),
                ("work", models.TextField(help_text="JSON: a `backlog.Changes` or a `backlog.AfterReset`.")),
            ],
        ),
        migrations.CreateModel(
            name="Revaluation",
            fields=[
                (
                    "after_seq",
                    models.BigIntegerField(help_text="That of the reset before it.", primary_key=True, serialize=False),
                ),
                ("until_seq", models.BigIntegerField(help_text="The last event before it.")),
                (
                    "parameters",
                    models.JSONField(help_text="A `valuation.Valuation`, with each set's parameters by name."),
                ),
            ],
        ),
    ]
