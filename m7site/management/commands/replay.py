from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management import BaseCommand, CommandError

from base.address import DEFAULT_URL
from m7site.startup.bootstrap import plain_errors
from operations.new_exchange import FIRST_OPERATOR
from sandbox.replay.run import replay
from sandbox.replay.sheet import ReplayError


class Command(BaseCommand):
    help = "Sends an order flow, or EPEX SPOT's order history, to a running exchange through its API."
    requires_system_checks = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, help="a flow (action, order, side, price, quantity) or an EPEX history")
        parser.add_argument("--url", help=f"default: the one in $M7_DATA_DIR/{settings.ADDRESS_FILE}, or {DEFAULT_URL}")
        parser.add_argument("--logins", type=Path, metavar="F", help="default: $M7_DATA_DIR/demo-logins.json")
        parser.add_argument(
            "--maker", default="TRADER01", help="rests a flow's orders, or sells (default: %(default)s)"
        )
        parser.add_argument("--taker", default="TRADER02", help="takes them, or buys (default: %(default)s)")
        parser.add_argument("--contract", type=int, help="for a flow (default: the last hour with an empty book)")
        parser.add_argument("--area", help="default: for a flow, any with an empty book; for a history, each row's own")
        parser.add_argument(
            "--speed", type=float, metavar="N", help="play a history N times as fast as it was (default: no pauses)"
        )
        parser.add_argument("--keep-clock", action="store_true", help="do not move a sandbox's clock")
        parser.add_argument("--unused", type=Path, metavar="F", help="list a history's unused rows in this CSV file")
        parser.add_argument("--ca-cert", type=Path, metavar="F", help="trust this certificate for HTTPS")
        parser.add_argument(
            "--lift-limits",
            action="store_true",
            help=f"as {FIRST_OPERATOR}, raise both members' cash limits, and remove their throttling rules meanwhile",
        )

    def handle(self, **options: Any) -> None:
        try:
            with plain_errors():
                replay(options, self.stdout)
        except ReplayError as error:
            raise CommandError(str(error)) from None
