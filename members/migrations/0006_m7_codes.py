import django.core.validators
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("members", "0005_grid_operator")]

    operations = [
        migrations.AddField(
            model_name="exchangeidentity", name="m7_code", field=models.CharField(blank=True, max_length=64, null=True)
        ),
        migrations.AddField(
            model_name="member", name="m7_code", field=models.CharField(blank=True, max_length=64, null=True)
        ),
        migrations.AddField(
            model_name="member", name="m7_code_in_effect", field=models.CharField(blank=True, max_length=64, null=True)
        ),
        migrations.AddField(
            model_name="user", name="m7_code", field=models.CharField(blank=True, max_length=64, null=True)
        ),
        migrations.AddField(
            model_name="user", name="m7_code_in_effect", field=models.CharField(blank=True, max_length=64, null=True)
        ),
        migrations.AddField(
            model_name="user",
            name="m7_id",
            field=models.IntegerField(
                blank=True,
                null=True,
                validators=[
                    django.core.validators.MinValueValidator(1),
                    django.core.validators.MaxValueValidator(2147483647),
                ],
            ),
        ),
        migrations.AddField(
            model_name="user", name="m7_id_in_effect", field=models.IntegerField(blank=True, null=True)
        ),
    ]
