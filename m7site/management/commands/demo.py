import json
from argparse import ArgumentParser
from datetime import datetime
from typing import Any

from django.conf import settings
from django.core.management import BaseCommand, CommandError

from base.clock import instant_text
from base.services import service
from journal.actions import ClockGoesBack, set_sandbox_clock
from journal.journal import read_head
from m7site.exchange import Exchange
from m7site.server import launch
from m7site.startup import bootstrap, locks, signing_key
from sandbox.bots import joining as bots
from sandbox.demo import market
from sandbox.scenarios import joining as mishaps
from sandbox.scenarios import options as scenario_options


class Command(BaseCommand):
    help = "Serves a demo exchange with bots, and creates it at the first start."

    def add_arguments(self, parser: ArgumentParser) -> None:
        launch.add_arguments(parser)
        parser.add_argument("--no-bots", action="store_true", help="leave the books to you")
        scenario_options.add_arguments(parser)

    def handle(self, *, no_bots: bool, **options: Any) -> None:
        web, exchange = launch.Server(options), service(Exchange)
        with bootstrap.plain_errors(), locks.serving():
            start = scenario_options.chosen(options)
            with bootstrap.migrated():
                is_new = not bootstrap.is_founded()
                if not is_new and not read_head().is_sandbox:
                    raise CommandError(
                        f"This is no demo exchange. Use `{settings.PROGRAM} serve`, or another M7_DATA_DIR."
                    )
                signing_key.join()
                if not is_new:
                    scenario_options.check_resumes(options, start)
                try:
                    set_sandbox_clock(to=start.at, speed=start.speed)
                except ClockGoesBack as error:
                    raise CommandError(f"{error} Use another M7_DATA_DIR to start earlier.") from None
                mishaps.join(exchange.driver.moves)
                if not no_bots:
                    bots.join(exchange.driver.moves)
                if is_new:
                    market.create(exchange.journal, start.scenario)
                    exchange.driver.make_first_moves()
            exchange.journal.run_due()
            self._welcome(web.url, exchange.journal.clock.now())
            if options["workers"] > 1:  # The workers are other processes, and know nothing of the actors.
                exchange.driver.start()
            try:
                web.run()
            finally:
                exchange.driver.stop()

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
