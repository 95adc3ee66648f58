from typing import Any

from django.db import migrations
from django.db.models import Max

KINDS = ("net-amounts", "orders", "trades")


def start_new_kinds(apps: Any, schema_editor: object) -> None:
    """The kinds that an upgrade brings start with the first day that has not been reported yet."""
    reports = apps.get_model("reports", "Report").objects
    newest = [reports.filter(kind=kind).aggregate(day=Max("day"))["day"] for kind in KINDS]
    if all(newest):
        head = apps.get_model("journal", "Head").objects.get()
        head.counters["reports_from"] = min(newest).toordinal() + 1
        head.save(update_fields=["counters"])


class Migration(migrations.Migration):
    dependencies = [("journal", "0001_initial"), ("reports", "0001_initial")]

    operations = [migrations.RunPython(start_new_kinds)]
