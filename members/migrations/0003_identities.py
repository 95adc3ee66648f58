from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("members", "0002_held_tokens_and_resets")]

    operations = [
        migrations.CreateModel(
            name="ExchangeIdentity",
            fields=[
                ("revision", models.PositiveIntegerField(default=1)),
                ("eic", models.CharField(blank=True, max_length=16, null=True)),
                ("lei", models.CharField(blank=True, max_length=20, null=True)),
                ("acer_code", models.CharField(blank=True, max_length=12, null=True)),
                ("vat_number", models.CharField(blank=True, max_length=20, null=True)),
                ("address", models.CharField(blank=True, max_length=300, null=True)),
                ("iban", models.CharField(blank=True, max_length=34, null=True)),
                ("id", models.SmallIntegerField(default=1, primary_key=True, serialize=False)),
                ("name", models.CharField(default="m7site", max_length=100)),
                ("mic", models.CharField(blank=True, help_text="Its ISO 10383 code.", max_length=4, null=True)),
            ],
            options={"abstract": False},
        ),
        migrations.AddField(
            model_name="balancinggroup", name="eic", field=models.CharField(blank=True, max_length=16, null=True)
        ),
        migrations.AddField(
            model_name="member", name="acer_code", field=models.CharField(blank=True, max_length=12, null=True)
        ),
        migrations.AddField(
            model_name="member", name="address", field=models.CharField(blank=True, max_length=300, null=True)
        ),
        migrations.AddField(
            model_name="member", name="eic", field=models.CharField(blank=True, max_length=16, null=True)
        ),
        migrations.AddField(
            model_name="member", name="iban", field=models.CharField(blank=True, max_length=34, null=True)
        ),
        migrations.AddField(
            model_name="member", name="lei", field=models.CharField(blank=True, max_length=20, null=True)
        ),
        migrations.AddField(
            model_name="member", name="vat_number", field=models.CharField(blank=True, max_length=20, null=True)
        ),
    ]
