import json
import signal
import ssl
import time
from argparse import ArgumentParser
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management import BaseCommand, CommandError
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from base.address import DEFAULT_URL, last_url
from base.sheets.writer import write
from m7site.founding import FIRST_OPERATOR, plain_errors
from m7site.replay.epex.history import History, read_history
from m7site.replay.epex.placement import HOUR, place
from m7site.replay.epex.player import HistoryPlayer
from m7site.replay.epex.summary import explain
from m7site.replay.flow import FlowEvent, read_flow
from m7site.replay.player import Player
from m7site.replay.sheet import ReplayError
from m7site.replay.venue import Venue
from m7site.sandbox.market import logins_path

MAX_PROBLEMS_SHOWN = 10
MIN_SPEED = 0.01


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
                recording = read_history(options["file"]) or read_flow(options["file"])
                _check_options(options, is_history=isinstance(recording, History))
                with closing(self._venue(options)) as venue:
                    if isinstance(recording, History):
                        self._replay_history(venue, recording, options)
                    else:
                        self._replay_flow(venue, recording, options)
        except ReplayError as error:
            raise CommandError(str(error)) from None

    def _venue(self, options: dict[str, Any]) -> Venue:
        address, logins = settings.DATA_DIR / settings.ADDRESS_FILE, options["logins"] or logins_path()
        if options["url"]:
            url, source = options["url"], "--url"
        elif url := last_url():
            source = str(address)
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

    @contextmanager
    def _sending(
        self, venue: Venue, options: dict[str, Any], *, currencies: set[str], total: int
    ) -> Iterator[Callable[[], None]]:
        """Lift the limits if asked to, and give what advances the progress bar."""
        with ExitStack() as stack:
            # So that SIGTERM, like Ctrl-C, puts the rules back.
            stack.callback(signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, signal.default_int_handler))
            if options["lift_limits"]:
                users = {options["maker"], options["taker"]}
                stack.enter_context(venue.lifted_limits(FIRST_OPERATOR, users=users, currencies=currencies))
                raised = " and ".join(sorted(currencies))
                self.stdout.write(
                    f"Limits:   throttling is off during the replay; the {raised} cash limits stay raised"
                )
            else:
                self.stdout.write("Limits:   in force, so the replay keeps below L1; --lift-limits lifts them")
            self.stdout.flush()
            progress = stack.enter_context(
                Progress(*Progress.get_default_columns(), MofNCompleteColumn(), console=Console(stderr=True))
            )
            yield partial(progress.advance, progress.add_task("Sending", total=total))

    def _replay_history(self, venue: Venue, history: History, options: dict[str, Any]) -> None:
        seller, buyer, say = options["maker"], options["taker"], self.stdout.write
        rows, unused = history.revisions, dict(history.unused)
        placement = place(
            Counter(row.delivery for row in rows),
            products=venue.all(seller, "products/"),
            contracts=venue.all(seller, "contracts/", state="open"),
            area=options["area"],
        )
        unused |= {row.line: placement.homeless[row.delivery] for row in rows if row.delivery in placement.homeless}
        if placement.books:
            days, hours = divmod(placement.shift // HOUR, 24)
            say(f"Shift:    deliveries move by {days:,} days and {hours} hours; {seller} sells and {buyer} buys")
            currencies = {delivery.currency for delivery in placement.books}
            with self._sending(venue, options, currencies=currencies, total=len(rows)) as advance:
                started = time.monotonic()
                player = HistoryPlayer(venue, placement, seller=seller, buyer=buyer)
                outcome = player.play(rows, options["speed"], advance)
            unused = outcome.unused | unused
            say(f"Sent {outcome.sent:,} commands in {time.monotonic() - started:.1f} s.")
            say(f"They made {outcome.trades:,} trades. {outcome.fills_from_outside:,} recorded fills did not recur.")
        total = len(rows) + len(history.unused)
        say(f"Used {total - len(unused):,} of {total:,} rows." + " Not used:" * bool(unused))
        for line in explain(unused):
            say(line)
        if options["unused"]:
            options["unused"].write_bytes(write("csv", ("line", "reason"), sorted(unused.items())))
        if len(unused) == total:
            raise CommandError("No row could be used.")

    def _replay_flow(self, venue: Venue, events: list[FlowEvent], options: dict[str, Any]) -> None:
        maker, taker, say = options["maker"], options["taker"], self.stdout.write
        book = venue.empty_book(maker, contract=options["contract"], area=options["area"])
        say(f"Book:     {book.name} (contract {book.contract}) in {book.area}; {maker} makes and {taker} takes")
        with self._sending(venue, options, currencies={book.currency}, total=len(events)) as advance:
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


def _check_options(options: dict[str, Any], *, is_history: bool) -> None:
    if is_history and options["contract"] is not None:
        raise ReplayError("--contract is for a flow. A history's rows name their own deliveries.")
    if not is_history and (options["speed"] is not None or options["unused"]):
        raise ReplayError("--speed and --unused are for an EPEX history. A flow has no times, and is used whole.")
    if options["speed"] is not None and not options["speed"] >= MIN_SPEED:
        raise ReplayError(f"--speed must be at least {MIN_SPEED}. 1 is real time.")
    if options["unused"]:
        if options["unused"].exists() and options["unused"].samefile(options["file"]):
            raise ReplayError("--unused would overwrite the history. Name another file.")
        options["unused"].touch()  # Fails now rather than after the replay.
