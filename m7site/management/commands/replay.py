import json
import signal
import ssl
import time
from argparse import ArgumentParser
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management import BaseCommand, CommandError
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from m7site.founding import FIRST_OPERATOR, plain_errors
from m7site.replay.flow import FlowEvent, ReplayError, read_flow
from m7site.replay.player import Player
from m7site.replay.venue import Venue
from m7site.sandbox.market import logins_path

DEFAULT_URL = "http://127.0.0.1:8000"
MAX_PROBLEMS_SHOWN = 10


class Command(BaseCommand):
    help = "Sends a recorded order flow to a running exchange through its API, and checks the fills."
    requires_system_checks = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, help="CSV with the columns action, order, side, price, quantity")
        parser.add_argument("--url", help=f"default: the one in $M7_DATA_DIR/{settings.ADDRESS_FILE}, or {DEFAULT_URL}")
        parser.add_argument("--logins", type=Path, metavar="F", help="default: $M7_DATA_DIR/demo-logins.json")
        parser.add_argument("--maker", default="TRADER01", help="enters the resting orders (default: %(default)s)")
        parser.add_argument("--taker", default="TRADER02", help="trades against them (default: %(default)s)")
        parser.add_argument("--contract", type=int, help="default: the last one-hour contract with an empty book")
        parser.add_argument("--area", help="default: any of its areas with an empty book")
        parser.add_argument("--ca-cert", type=Path, metavar="F", help="trust this certificate for HTTPS")
        parser.add_argument(
            "--lift-limits",
            action="store_true",
            help=f"as {FIRST_OPERATOR}, raise both members' cash limits, and remove their throttling rules meanwhile",
        )

    def handle(self, *, file: Path, **options: Any) -> None:
        try:
            with plain_errors():
                events = read_flow(file)
                with closing(self._venue(options)) as venue:
                    self._replay(venue, events, options)
        except ReplayError as error:
            raise CommandError(str(error)) from None

    def _venue(self, options: dict[str, Any]) -> Venue:
        address, logins = settings.DATA_DIR / settings.ADDRESS_FILE, options["logins"] or logins_path()
        if options["url"]:
            url, source = options["url"], "--url"
        elif address.exists():
            url, source = json.loads(address.read_bytes())["url"], str(address)
        else:
            url, source = DEFAULT_URL, "the default; --url names another"
        self.stdout.write(f"Exchange: {url} (from {source})\nLogins:   {logins} (--logins names another file)")
        try:
            tokens = {user: login["token"] for user, login in json.loads(logins.read_bytes()).items()}
        except (ValueError, KeyError, TypeError, AttributeError):
            raise ReplayError(f'{logins} must look like {{"TRADER01": {{"token": "..."}}}}.') from None
        try:
            tls = ssl.create_default_context(cafile=options["ca_cert"])
        except OSError as error:
            raise ReplayError(f"Cannot use {options['ca_cert']} as a certificate: {error.strerror}.") from None
        return Venue(url, tokens, tls)

    def _replay(self, venue: Venue, events: list[FlowEvent], options: dict[str, Any]) -> None:
        maker, taker, say = options["maker"], options["taker"], self.stdout.write
        book = venue.empty_book(maker, contract=options["contract"], area=options["area"])
        say(f"Book:     {book.name} (contract {book.contract}) in {book.area}; {maker} makes and {taker} takes")
        with ExitStack() as stack:
            # So that SIGTERM, like Ctrl-C, puts the rules back.
            stack.callback(signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, signal.default_int_handler))
            if options["lift_limits"]:
                stack.enter_context(venue.lifted_limits(FIRST_OPERATOR, users={maker, taker}, currency=book.currency))
                say(f"Limits:   throttling is off during the replay; the {book.currency} cash limits stay raised")
            else:
                say("Limits:   in force. The replay keeps below L1 and stops at a refusal; --lift-limits lifts them")
            self.stdout.flush()
            progress = stack.enter_context(
                Progress(*Progress.get_default_columns(), MofNCompleteColumn(), console=Console(stderr=True))
            )
            advance = partial(progress.advance, progress.add_task("Sending", total=len(events)))
            started = time.monotonic()
            outcome = Player(venue, book, maker=maker, taker=taker).play(events, advance)
        recorded = sum(event.action == "TAKE" for event in events)
        say(f"Sent {outcome.sent:,} of {len(events):,} events in {time.monotonic() - started:.1f} s.")
        same = outcome.fills_as_recorded
        say(f"{outcome.fills:,} fills; {same:,} of the {recorded:,} recorded met the same resting order.")
        for problem in outcome.problems[:MAX_PROBLEMS_SHOWN]:
            say(problem)
        if outcome.problems:
            raise CommandError(f"The replay differs from the recording in {len(outcome.problems):,} places.")
