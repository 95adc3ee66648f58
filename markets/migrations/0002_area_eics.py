from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("markets", "0001_initial")]

    operations = [
        migrations.AddField(
            model_name="deliveryarea", name="eic", field=models.CharField(blank=True, max_length=16, null=True)
        ),
        migrations.AddField(
            model_name="marketarea", name="eic", field=models.CharField(blank=True, max_length=16, null=True)
        ),
    ]
