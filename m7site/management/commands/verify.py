from itertools import islice
from typing import Any

from django.core.management import BaseCommand, CommandError

from journal.database import snapshot
from m7site import founding
from m7site.verification import Verification

MAX_SHOWN = 50


class Command(BaseCommand):
    help = "Recomputes open quantities and cash from the stored orders and trades. Safe beside a running server."
    requires_system_checks = []

    def handle(self, **options: Any) -> None:
        with founding.plain_errors():
            founding.require_current()
            with snapshot():
                verification = Verification()
                differences = verification.differences()
                shown = list(islice(differences, MAX_SHOWN))
                count = len(shown) + sum(1 for _ in differences)
        for difference in shown:
            self.stdout.write(difference)
        if count:
            raise CommandError(f"Found {count:,} difference{'s' if count > 1 else ''}.")
        self.stdout.write(f"Verified {verification.summary}: no difference.")
