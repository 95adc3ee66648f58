"""Drops the columns whose values the migration before has packed into `content`, and the orders' foreign key checks."""

from django.conf import settings
from django.db import migrations, models

REFERENCES = (
    ("session", "auctions.session", False),
    ("portfolio", "auctions.portfolio", True),
    ("level", "auctions.biddinglevel", True),
    ("user", settings.AUTH_USER_MODEL, False),
)


class Migration(migrations.Migration):
    dependencies = [("auctions", "0003_fill_history")]
    operations = [
        migrations.RemoveField(model_name="linearorder", name="curves"),
        migrations.RemoveField(model_name="blockorder", name="price"),
        migrations.RemoveField(model_name="blockorder", name="volumes"),
        *(
            migrations.AlterField(
                model_name=model,
                name=name,
                field=models.ForeignKey(to, models.PROTECT, related_name="+", db_index=has_index, db_constraint=False),
            )
            for model in ("linearorder", "blockorder")
            for name, to, has_index in REFERENCES
        ),
    ]
