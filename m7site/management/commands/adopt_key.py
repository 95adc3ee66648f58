from typing import Any

from django.core.management import BaseCommand

from m7site.startup import bootstrap, signing_key


class Command(BaseCommand):
    help = "Makes this process's SECRET_KEY the one that all of the exchange's servers must have."
    requires_system_checks = []

    def handle(self, **options: Any) -> None:
        with bootstrap.plain_errors():
            bootstrap.require_current()
            signing_key.adopt()
        self.stdout.write("This secret key is now the exchange's. Start every server with it.")
