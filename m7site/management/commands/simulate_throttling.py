from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management import BaseCommand, CommandError

from base.errors import Faults, Refusal
from base.wire import encode
from m7site.command_files import fault_report, read_file
from throttling import simulator, simulator_log
from throttling.simulation import Simulation, simulate

MAX_SHOWN = 50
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
            log = simulator_log.read(read_file(file))
        except Faults as faults:
            raise CommandError(fault_report(faults)) from None
        except Refusal as refusal:
            raise CommandError(refusal.message) from None
        simulation = simulate(rule, log.arrivals)
        lines = [encode(simulator.show(simulation)).decode()] if options["json"] else _summary(simulation, log)
        self.stdout.write("\n".join(lines))


def _summary(simulation: Simulation, log: simulator_log.Log) -> list[str]:
    time = simulator.seconds_text if log.in_seconds else simulator.utc_text
    changes = [
        f"{time(c.at)}  {c.status.name}" + ("" if c.until is None else f" until {time(c.until)}")
        for c in simulation.changes[:MAX_SHOWN]
    ]
    refused = [
        f"{time(r.at)}  line {log.lines[r.position]}, release {'postponed to' if r.postpones else 'at'} {time(r.until)}"
        for r in simulation.refused[:MAX_SHOWN]
    ]
    return [
        f"Messages: {len(log.arrivals):,}",
        f"Peak load: {simulation.peak_load:,}",
        *_section("Status changes", changes, len(simulation.changes)),
        *_section("Refused messages", refused, len(simulation.refused)),
        *(f"{label}: {value}" for label, value in simulator.advice(simulation)),
    ]


def _section(title: str, lines: list[str], count: int) -> list[str]:
    more = [f"and {count - len(lines):,} more, which --json lists"] if count > len(lines) else []
    return [f"{title}: {count:,}", *(f"  {line}" for line in lines + more)]
