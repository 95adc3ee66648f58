from typing import Any

from django.db import migrations, models


class Widen(migrations.AlterField):
    """SQLite enforces no length, but would copy the whole table. PostgreSQL changes only its catalogue."""

    def database_forwards(self, app_label: str, schema_editor: Any, from_state: Any, to_state: Any) -> None:
        if schema_editor.connection.vendor != "sqlite":
            super().database_forwards(app_label, schema_editor, from_state, to_state)


class Migration(migrations.Migration):
    dependencies = [("trading", "0009_quote_requests")]

    operations = [
        Widen(model_name=model, name="type", field=models.CharField(max_length=10))
        for model in ("order", "orderrevision")
    ]
