import math
from itertools import islice
from typing import Any

from django.core.management import BaseCommand, CommandError

from journal import integrity
from journal.backends.postgresql.deadline import statement_limit
from journal.database import snapshot
from m7site.startup import bootstrap
from operations.verification.market import Verification

MAX_SHOWN = 50


class Command(BaseCommand):
    help = "Checks the database for damage, and recomputes open quantities and cash. Safe beside a running server."
    requires_system_checks = []

    def handle(self, **options: Any) -> None:
        with bootstrap.plain_errors(), statement_limit(math.inf):
            try:
                with integrity.reading("its tables of users or migrations"):
                    bootstrap.require_current()
                integrity.check_everything()
            except integrity.Damaged as damage:
                raise CommandError(f"{damage} {integrity.REMEDY}") from None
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
