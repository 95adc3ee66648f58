from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("members", "0003_identities")]

    operations = [
        migrations.CreateModel(
            name="Logo",
            fields=[
                ("digest", models.CharField(max_length=16, primary_key=True, serialize=False)),
                ("content_type", models.CharField(max_length=20)),
                ("content", models.BinaryField()),
            ],
        ),
        migrations.AddField(
            model_name="exchangeidentity",
            name="logo_digest",
            field=models.CharField(blank=True, db_default="", default="", max_length=16),
        ),
    ]
