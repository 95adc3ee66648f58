from django.apps import AppConfig

from journal.backends import lookups


class Config(AppConfig):
    name = "journal"

    def ready(self) -> None:
        lookups.register()
