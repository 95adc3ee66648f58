from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management import BaseCommand, CommandError, call_command

from base.clock import instant_text
from base.services import service
from journal.journal import Journal, read_head
from m7site.startup import bootstrap
from members.logins.queries import held_tokens
from operations.backup.actions import restore


class Command(BaseCommand):
    help = "Fills an empty database from a backup of either database, and verifies it. The market starts halted."
    requires_system_checks = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)
        parser.add_argument(
            "--keep-tokens",
            action="store_true",
            help="let the backup's API tokens work at once, also any that was revoked after it",
        )

    def handle(self, *, file: Path, keep_tokens: bool, **options: Any) -> None:
        with bootstrap.plain_errors():
            if bootstrap.is_founded():
                raise CommandError(
                    "This database holds an exchange already. Restore into an empty one. Nothing was changed."
                )
            header = restore(service(Journal), file, keep_tokens=keep_tokens)
            held = held_tokens().count()
        self.stdout.write(
            f"Restored the exchange as it was at {instant_text(header.made_at)}, in a new epoch. "
            "The market is halted until an operator resumes it."
        )
        if read_head().is_sandbox:
            self.stdout.write("It is a sandbox, and stays one: its operators can move its clock and reset it.")
        if held:
            self.stdout.write(
                f"API tokens are held, {held:,} in all. Release them under Login settings, "
                f"or with `{settings.PROGRAM} release_tokens`."
            )
        call_command("verify", stdout=self.stdout)
