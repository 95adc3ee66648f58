from typing import Any

from django.core.management import CommandError
from django.core.management.commands import migrate

from m7site.startup import bootstrap
from operations.first_migration import quick_if_empty


class Command(migrate.Command):
    help = "Brings the database up to this version. `serve` and a Celery worker do that too as they start."

    def execute(self, *args: Any, **options: Any) -> Any:
        if any(options.get(name) for name in ("migration_name", "fake", "fake_initial", "prune")):
            raise CommandError(
                "migrate only goes forward to this version, so naming a migration, --fake, --fake-initial and --prune "
                "are refused; to go back, restore a backup with the version that made it."
            )
        with bootstrap.plain_errors(), bootstrap.migration_lock(), quick_if_empty():
            return super().execute(*args, **options)
