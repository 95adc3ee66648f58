from typing import Any

from django.db import migrations


def start_at_the_upgrade(apps: Any, schema_editor: object) -> None:
    """An exchange that is upgraded gets no alerts for its past. A new one has no head yet, and starts at 0."""
    for head in apps.get_model("journal", "Head").objects.all():
        head.counters["scanned"] = head.seq
        head.save(update_fields=["counters"])


class Migration(migrations.Migration):
    dependencies = [("journal", "0001_initial"), ("surveillance", "0001_initial")]

    operations = [migrations.RunPython(start_at_the_upgrade)]
