"""Release 0.1.0 kept leases in the exchange's time. In a demo whose clock was ahead, they would now last for months."""

from typing import Any

from django.db import migrations
from django.db.models import F


def move_leases(apps: Any, schema_editor: object) -> None:
    if offset := apps.get_model("journal", "Head").objects.values_list("clock_offset", flat=True).first():
        apps.get_model("connections", "Connection").objects.update(lease_ends_at=F("lease_ends_at") - offset)
        apps.get_model("auctions", "Run").objects.update(lease_until=F("lease_until") - offset)


class Migration(migrations.Migration):
    dependencies = [
        ("sandbox", "0001_initial"),
        ("journal", "0001_initial"),
        ("connections", "0001_initial"),
        ("auctions", "0001_initial"),
    ]

    operations = [migrations.RunPython(move_leases)]
