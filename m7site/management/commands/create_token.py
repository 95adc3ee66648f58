from argparse import ArgumentParser
from typing import Any

from django.core.management import BaseCommand

from base.clock import real_now
from base.services import service
from journal.journal import Journal
from m7site.startup import bootstrap
from members.directory import SYSTEM, new_token
from members.logins.tokens import add_token
from operations.new_exchange import FIRST_OPERATOR


class Command(BaseCommand):
    help = (
        "Makes an API token and prints nothing else, so that a script can set up a new exchange without a browser. "
        "Safe beside a running server."
    )
    requires_system_checks = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        about = "the user whose token it is (by default the first operator)"
        parser.add_argument("user", nargs="?", default=FIRST_OPERATOR, metavar="CODE", help=about)
        parser.add_argument("--name", default="command line", help="a name that none of the user's tokens has")

    def handle(self, *, user: str, name: str, **options: Any) -> None:
        token = new_token()
        with bootstrap.plain_errors():
            bootstrap.require_current()
            with service(Journal).turn() as turn:
                add_token(turn, actor=SYSTEM, user=user, name=name, token=token, real_time=real_now())
        self.stdout.write(token)
