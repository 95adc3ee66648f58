import os
import secrets
import sys
from argparse import ArgumentParser
from getpass import getpass
from typing import Any

from django.conf import settings
from django.core.management import BaseCommand, CommandError

from base.services import service
from journal.actions import clear_clock
from journal.journal import Journal
from m7site.startup import bootstrap
from members.logins import passwords
from operations.new_exchange import found

DEFAULT_EMAIL = "operator@example.com"


class Command(BaseCommand):
    help = (
        "Prepares an empty exchange with its first operator. The password comes from M7_OPERATOR_PASSWORD "
        "or a prompt; with neither, one is made and printed."
    )
    requires_system_checks = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--email", help=f"the operator's login (asked for, or {DEFAULT_EMAIL})")
        parser.add_argument("--name", default="Market Operator")

    def handle(self, *, email: str | None, name: str, **options: Any) -> None:
        with bootstrap.plain_errors():
            _refuse_founded()
            is_interactive = sys.stdin.isatty()
            email = email or (input("The operator's e-mail address: ").strip() if is_interactive else DEFAULT_EMAIL)
            chosen = os.environ.get("M7_OPERATOR_PASSWORD") or (_ask_password() if is_interactive else "")
            password = chosen or f"Op-{secrets.token_urlsafe(15)}-7"
            password_hash = passwords.first_hash(password)
            with bootstrap.migrated():
                _refuse_founded()  # Another may have been quicker.
                clear_clock()
                with service(Journal).turn() as turn:
                    found(turn, email=email, name=name, password_hash=password_hash)
        self.stdout.write(f"The exchange is ready. Run `{settings.PROGRAM} serve`, and log in as {email}.")
        if not chosen:
            self.stdout.write(f"Password: {password}")


def _refuse_founded() -> None:
    if bootstrap.is_founded():
        raise CommandError("This exchange is set up already. Nothing was changed.")


def _ask_password() -> str:
    print(f"A password has {passwords.RULES}")
    password = getpass("Password (empty to have one made): ")
    if password and getpass("The same again: ") != password:
        raise CommandError("The two passwords differ.")
    return password
