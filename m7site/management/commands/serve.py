from argparse import ArgumentParser
from typing import Any

from django.core.management import BaseCommand

from m7site.server import launch
from m7site.startup import bootstrap, locks, signing_key


class Command(BaseCommand):
    help = "Serves the stored exchange."

    def add_arguments(self, parser: ArgumentParser) -> None:
        launch.add_arguments(parser)

    def handle(self, **options: Any) -> None:
        web = launch.Server(options)
        with bootstrap.plain_errors():
            bootstrap.require_founded()
            with locks.serving():
                bootstrap.migrate()
                signing_key.join()
                self.stdout.write(f"m7site is at {web.url}")
                self.stdout.flush()
                web.run()
