from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management import BaseCommand

from base.services import service
from m7site.exchange import Exchange
from m7site.server import demo_broker, launch
from m7site.startup import bootstrap, locks, preflight, signing_key
from operations.backup import actions as backups
from sandbox import options as scenario_options
from sandbox import start as sandbox
from sandbox.copy import making as copy
from sandbox.demo import epex_names


class Command(BaseCommand):
    help = "Serves a demo exchange with bots, and creates it at the first start."

    def add_arguments(self, parser: ArgumentParser) -> None:
        launch.add_arguments(parser)
        parser.add_argument("--no-bots", action="store_true", help="leave the books to you")
        parser.add_argument(
            "--from-backup", type=Path, metavar="FILE", help="make a sandbox copy of that exchange, in a new folder"
        )
        scenario_options.add_arguments(parser)
        demo_broker.add_arguments(parser)
        parser.add_argument("--epex-names", action="store_true", help="give M7's API EPEX's market id and products")

    def handle(self, *, no_bots: bool, **options: Any) -> None:
        with bootstrap.plain_errors():
            start, backup = scenario_options.chosen(options), options["from_backup"]
            demo_broker.check(options)
            if backup:
                _require_room_for_a_copy()
                header = backups.checked(backup)
            elif bootstrap.is_founded():
                sandbox.require_sandbox()  # A real exchange must not be migrated by mistake.
            web, exchange = launch.Server(options), service(Exchange)
            with locks.serving(), demo_broker.launched(options, web.url) as broker:
                if backup:
                    with bootstrap.migration_lock():
                        _require_room_for_a_copy()  # Another command may have come first.
                        copy.create(backup, header, start)
                start = _open(options, start, has_bots=not no_bots)
                lines = sandbox.welcome(web.url, exchange.journal.clock.now())
                lines += scenario_options.described(start)
                if broker:
                    demo_broker.attach(broker, web, self.stderr.write)
                    lines += demo_broker.welcome(broker)
                self.stdout.write("\n".join([*lines, "Ctrl-C stops it."]))
                self.stdout.flush()
                if options["workers"] > 1:  # The workers are other processes, and know nothing of the actors.
                    exchange.driver.start()
                try:
                    web.run(announces=not broker)
                finally:
                    exchange.driver.stop()


def _require_room_for_a_copy() -> None:
    preflight.check_copys_settings()
    copy.check_data_folder()
    if bootstrap.is_founded():
        raise copy.in_use("This database holds an exchange already")


def _open(options: dict[str, Any], start: scenario_options.Start, *, has_bots: bool) -> scenario_options.Start:
    with bootstrap.migrated():
        is_new = not bootstrap.is_founded()
        if not is_new:
            sandbox.require_sandbox()
        signing_key.join()
        if is_new:
            sandbox.found(start, has_bots=has_bots)
        else:
            start = scenario_options.check_resumes(options, start)
            sandbox.resume(start, has_bots=has_bots)
    if options["epex_names"]:
        epex_names.use(service(Exchange).journal)
    sandbox.set_actors(start, has_bots=has_bots)
    return start
