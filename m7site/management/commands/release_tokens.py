from argparse import ArgumentParser
from typing import Any

from django.core.management import BaseCommand

from base.services import service
from journal.journal import Journal
from m7site.startup import bootstrap
from members.directory import SYSTEM
from members.logins.queries import held_tokens
from members.logins.tokens import release_tokens


class Command(BaseCommand):
    help = "Lets API tokens that a restore has held work again. Safe beside a running server."
    requires_system_checks = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        whose = parser.add_mutually_exclusive_group(required=True)
        whose.add_argument("user", nargs="?", metavar="CODE", help="the user whose tokens to release")
        whose.add_argument("--all", action="store_true", help="release every user's")

    def handle(self, *, user: str | None, **options: Any) -> None:
        with bootstrap.plain_errors():
            bootstrap.require_current()
            with service(Journal).turn() as turn:
                count = release_tokens(turn, actor=SYSTEM, user=user)
            self.stdout.write(f"Tokens released: {count:,}. Still held: {held_tokens().count():,}.")
