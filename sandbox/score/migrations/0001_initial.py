from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = []

    operations = [
        migrations.CreateModel(
            name="RefusalCount",
            fields=[
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "member", "start", "code", "key", blank=True, editable=False, primary_key=True, serialize=False
                    ),
                ),
                ("member", models.CharField(max_length=32)),
                ("start", models.DateTimeField(db_index=True)),
                ("code", models.IntegerField()),
                ("key", models.CharField(max_length=80)),
                ("count", models.BigIntegerField()),
            ],
        )
    ]
