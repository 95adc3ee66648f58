from argparse import ArgumentParser
from typing import Any

from django.core.management import BaseCommand

from m7site import founding, locks, server, signing_key


class Command(BaseCommand):
    help = "Serves the stored exchange."

    def add_arguments(self, parser: ArgumentParser) -> None:
        server.add_arguments(parser)

    def handle(self, **options: Any) -> None:
        web = server.Server(options)
        with founding.plain_errors():
            founding.require_founded()
            with locks.serving():
                founding.migrate()
                signing_key.join()
                self.stdout.write(f"m7site is at {web.url}")
                self.stdout.flush()
                web.run()
