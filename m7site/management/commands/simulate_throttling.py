from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management import BaseCommand, CommandError

from base.errors import Faults, Refusal
from base.wire import encode
from m7site.command_files import fault_report, read_file
from throttling.simulator import log_file, simulator
from throttling.simulator.simulation import simulate
from throttling.simulator.summary import summary

REQUIRED = {
    "window": "the observation window, in seconds",
    "l1": "the load that starts a warning",
    "l2": "the load that restricts at once",
    "tolerance": "seconds for which a load at L1 is tolerated",
    "cooldown": "seconds from the load's falling below L1 to the release",
}


class Command(BaseCommand):
    help = "Plays a log of message times against a throttling rule. Needs no database."
    requires_system_checks = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, help="CSV or XLSX: `at` in seconds or ISO 8601, and optionally `omts`")
        for name, meaning in REQUIRED.items():
            parser.add_argument(f"--{name}", type=int, required=True, help=meaning)
        parser.add_argument("--bucket", type=int, default=1, help="seconds in a bucket (default: 1)")
        parser.add_argument("--json", action="store_true", help="print the whole result, as the API gives it")

    def handle(self, *, file: Path, **options: Any) -> None:
        try:
            rule = simulator.SimulatedRule(**{name: options[name] for name in (*REQUIRED, "bucket")}).checked("--")
            log = log_file.read(read_file(file))
        except Faults as faults:
            raise CommandError(fault_report(faults)) from None
        except Refusal as refusal:
            raise CommandError(refusal.message) from None
        simulation = simulate(rule, log.arrivals)
        lines = [encode(simulator.show(simulation)).decode()] if options["json"] else summary(simulation, log)
        self.stdout.write("\n".join(lines))
