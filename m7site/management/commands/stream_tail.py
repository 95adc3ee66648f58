import json
import signal
from argparse import ArgumentParser, ArgumentTypeError
from contextlib import ExitStack
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management import BaseCommand, CommandError
from django.utils import timezone

from base.address import DEFAULT_URL
from base.clock import to_ns
from base.days import YEARS
from base.wire import MAX_ID
from m7site.startup.bootstrap import plain_errors
from sandbox.demo.market import logins_path
from stream import wire
from stream.tail import Ended
from stream.tail_command import follow

DEMO_ACCOUNT = "VENDOR01"


def _positive(text: str) -> int:
    if not (text.isdecimal() and 1 <= int(text) <= MAX_ID):
        raise ArgumentTypeError("give a whole number from 1")
    return int(text)


def _nanoseconds(text: str) -> int:
    try:
        if text.isdecimal() and len(text) > len("20270112"):
            return _positive(text)
        at = datetime.fromisoformat(text)
    except ValueError:
        raise ArgumentTypeError("give an instant such as 2027-01-12T16:00+01:00, or nanoseconds since 1970") from None
    if at.year not in YEARS:
        raise ArgumentTypeError(f"the year must be between {YEARS[0]} and {YEARS[-1]}")
    return to_ns(timezone.make_aware(at) if timezone.is_naive(at) else at)


class Command(BaseCommand):
    help = "Prints or records subjects of a Cloud Stream as JSON lines, and resumes after a lost connection."
    requires_system_checks = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("subjects", nargs="+", metavar="SUBJECT", help="such as energy_gas_ttf")
        parser.add_argument("--url", help=f"default: the one in $M7_DATA_DIR/{settings.ADDRESS_FILE}, or {DEFAULT_URL}")
        parser.add_argument("--ca-cert", type=Path, metavar="F", help="trust this certificate for HTTPS")
        parser.add_argument("--format", choices=wire.FORMATS, default="json", help="on the wire (default: %(default)s)")
        account = parser.add_mutually_exclusive_group()
        account.add_argument("--key", help=f"default: $M7_STREAM_KEY; for the local demo, that of {DEMO_ACCOUNT}")
        account.add_argument("--username", help="log in with a password, in place of a key")
        parser.add_argument("--password", help="default: $M7_STREAM_PASSWORD, which other users cannot see")
        start = parser.add_mutually_exclusive_group()
        start.add_argument("--seq", type=_positive, default=0, metavar="N", help="replay each subject from this number")
        start.add_argument(
            "--since",
            type=_nanoseconds,
            default=0,
            metavar="INSTANT",
            help="or from this time: ISO 8601, with no offset in the exchange's zone, or nanoseconds since 1970",
        )
        parser.add_argument("--count", type=_positive, metavar="N", help="end after so many messages")
        parser.add_argument("--output", type=Path, metavar="F", help="record here, going on after its last line")

    def handle(self, **options: Any) -> None:
        try:
            with plain_errors(), ExitStack() as stack:
                stack.callback(signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, signal.default_int_handler))
                follow(stack, options, self.stdout, partial(self.stderr.write, style_func=str), _demo_key)
        except Ended as ended:
            raise CommandError(str(ended)) from None
        except KeyboardInterrupt:
            pass


def _demo_key() -> str:
    try:
        return str(json.loads(logins_path().read_bytes())[DEMO_ACCOUNT]["token"])
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return ""
