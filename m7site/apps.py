import sys
from pathlib import Path

from django.apps import AppConfig, apps
from django.db.models.signals import post_migrate

from m7site.granted_commands import require_granted


def _after_migrations(**_: object) -> None:
    from operations.backup import ids  # It needs the models, which are loaded after this module.

    ids.keep_floors()


class Config(AppConfig):
    name = "m7site"

    def ready(self) -> None:
        post_migrate.connect(_after_migrations, sender=apps.get_app_config("journal"))  # Only apps with models send it.
        program = Path(sys.argv[0])
        if program.stem == "django-admin" or program.match("django/__main__.py"):  # These do not pass `cli.main`.
            require_granted("".join(sys.argv[1:2]))
