"""Drops the columns whose values the migration before has packed into `content`."""

from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("auctions", "0003_fill_history")]
    operations = [
        migrations.RemoveField(model_name="linearorder", name="curves"),
        migrations.RemoveField(model_name="blockorder", name="price"),
        migrations.RemoveField(model_name="blockorder", name="volumes"),
    ]
