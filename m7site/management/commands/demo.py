import json
from argparse import ArgumentParser, ArgumentTypeError
from datetime import UTC, datetime
from typing import Any

from django.conf import settings
from django.core.management import BaseCommand, CommandError
from django.utils import timezone

from base.clock import instant_text
from base.days import YEARS
from base.services import service
from journal.actions import ClockGoesBack, set_sandbox_clock
from journal.journal import read_head
from m7site.exchange import Exchange
from m7site.server import launch
from m7site.startup import bootstrap, locks, signing_key
from sandbox.demo import market
from sandbox.demo.bots import Bots


def _instant(text: str) -> datetime:
    try:
        at = datetime.fromisoformat(text)
    except ValueError:
        raise ArgumentTypeError("give an ISO 8601 instant, such as 2027-10-31T01:30+02:00") from None
    if at.year not in YEARS:
        raise ArgumentTypeError(f"the year must be between {YEARS[0]} and {YEARS[-1]}")
    return (timezone.make_aware(at) if timezone.is_naive(at) else at).astimezone(UTC)


class Command(BaseCommand):
    help = "Serves a demo exchange with bots, and creates it at the first start."

    def add_arguments(self, parser: ArgumentParser) -> None:
        launch.add_arguments(parser)
        parser.add_argument("--no-bots", action="store_true", help="leave the books to you")
        parser.add_argument(
            "--at",
            type=_instant,
            metavar="INSTANT",
            help="set the exchange's clock, which only moves forward; with no offset, in the exchange's zone",
        )

    def handle(self, *, no_bots: bool, at: datetime | None, **options: Any) -> None:
        web, exchange = launch.Server(options), service(Exchange)
        with bootstrap.plain_errors(), locks.serving():
            with bootstrap.migrated():
                is_new = not bootstrap.is_founded()
                if not is_new and not read_head().is_sandbox:
                    raise CommandError(
                        f"This is no demo exchange. Use `{settings.PROGRAM} serve`, or another M7_DATA_DIR."
                    )
                signing_key.join()
                try:
                    if at:
                        set_sandbox_clock(at)
                except ClockGoesBack as error:
                    raise CommandError(f"{error} Use another M7_DATA_DIR to start earlier.") from None
                if is_new:
                    market.create(exchange.journal)
            exchange.journal.run_due()
            self._welcome(web.url, exchange.journal.clock.now())
            bots = Bots(exchange.gateway)
            if not no_bots:
                bots.start()
            try:
                web.run()
            finally:
                if not no_bots:
                    bots.stop()

    def _welcome(self, url: str, now: datetime) -> None:
        path = market.logins_path()
        lines = [
            f"m7site is at {url}",
            f"Its clock says {instant_text(now)}. The API is described at {url}/api/v1/docs/",
            "",
        ]
        if path.exists():
            logins = json.loads(path.read_text(encoding="utf-8"))
            lines += [f"  {code:<9} {login['email']:<21} {login['password']}" for code, login in logins.items()]
            lines += ["", f"These logins and their API tokens are in {path}"]
        else:
            lines += [f"The logins made at the first start are no longer in {path}"]
        lines += [
            f"`{settings.PROGRAM} replay FILE --lift-limits` finds the address and the logins in {path.parent}",
            "Ctrl-C stops it.",
        ]
        self.stdout.write("\n".join(lines))
        self.stdout.flush()
