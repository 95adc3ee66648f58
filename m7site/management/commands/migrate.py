from typing import Any

from django.core.management.commands import migrate

from m7site import founding


class Command(migrate.Command):
    help = "Brings the database up to this version. `serve` and a Celery worker do that too as they start."

    def execute(self, *args: Any, **options: Any) -> Any:
        with founding.plain_errors(), founding.migration_lock():
            return super().execute(*args, **options)
