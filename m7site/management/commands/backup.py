from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management import BaseCommand, CommandError

from journal import integrity
from m7site.startup import bootstrap
from operations.backup.actions import back_up


class Command(BaseCommand):
    help = "Writes a consistent copy of the exchange to a new file, while trading goes on."
    requires_system_checks = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)

    def handle(self, *, file: Path, **options: Any) -> None:
        with bootstrap.plain_errors():
            bootstrap.require_founded()
            header, rows = back_up(file)
            try:  # This comes second, because a backup is the way to save the rows from a damaged index.
                integrity.check_everything()
            except integrity.Damaged as damage:
                raise CommandError(f"{damage} {file} has what could be read; keep your earlier backups.") from None
        self.stdout.write(f"Wrote {rows:,} rows, up to event {header.seq:,}, to {file}. Keep it secret.")
