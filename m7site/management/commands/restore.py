from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management import BaseCommand, call_command

from base.clock import instant_text
from base.services import service
from journal.journal import Journal
from m7site import founding
from m7site.backup.actions import restore


class Command(BaseCommand):
    help = "Fills an empty database from a backup of either database, and verifies it. The market starts halted."
    requires_system_checks = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)

    def handle(self, *, file: Path, **options: Any) -> None:
        with founding.plain_errors():
            header = restore(service(Journal), file)
        self.stdout.write(
            f"Restored the exchange as it was at {instant_text(header.made_at)}, in a new epoch. "
            "The market is halted until an operator resumes it."
        )
        call_command("verify", stdout=self.stdout)
