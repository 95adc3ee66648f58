import json
import os
import signal
import sys
from argparse import ArgumentParser, ArgumentTypeError
from contextlib import ExitStack, closing
from datetime import datetime
from itertools import islice
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management import BaseCommand, CommandError
from django.utils import timezone

from base.address import DEFAULT_URL, last_url
from base.clock import to_ns
from base.days import YEARS
from base.wire import MAX_ID
from m7site.founding import plain_errors
from m7site.sandbox.market import logins_path
from stream import wire
from stream.recording import recording
from stream.tail import Account, Ended, Server, Tail
from stream.wire import Wish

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
                self._tail(stack, options)
        except Ended as ended:
            raise CommandError(str(ended)) from None
        except KeyboardInterrupt:
            pass

    def _tail(self, stack: ExitStack, options: dict[str, Any]) -> None:
        server = Server.at(options["url"] or last_url() or DEFAULT_URL, options["ca_cert"])
        account, output = _account(options), None
        wishes = {subject: Wish(subject, options["seq"], options["since"]) for subject in options["subjects"]}
        if not all(subject.isprintable() for subject in wishes):
            raise Ended("A subject is a name such as energy_gas_ttf.")
        if options["output"]:
            output, last = stack.enter_context(recording(options["output"], wishes))
            for subject, seq in last.items():
                wishes[subject] = Wish(subject, start_seq=seq + 1)
                self._report(f"{subject} goes on after {seq}, its last in {options['output']}.")
        tail = Tail(server, account, wire.FORMATS[options["format"]], list(wishes.values()), self._report)
        try:
            for message in islice(stack.enter_context(closing(tail.messages())), options["count"]):
                if output:
                    output.write(message.line)
                else:
                    self.stdout.write(message.line.decode())
                (output or self.stdout).flush()
        except BrokenPipeError:  # As behind `| head`. Python flushes once more as it exits.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())

    def _report(self, sentence: str) -> None:
        self.stderr.write(sentence, style_func=str)


def _account(options: dict[str, Any]) -> Account:
    if options["username"]:
        if password := options["password"] or os.environ.get("M7_STREAM_PASSWORD"):
            return Account(username=options["username"], password=password)
        raise Ended("--username needs its password, in M7_STREAM_PASSWORD or --password.")
    if options["password"]:
        raise Ended("--password needs --username.")
    # The demo's key goes to no server but the demo.
    key = (options["key"] or os.environ.get("M7_STREAM_KEY") or ("" if options["url"] else _demo_key())).strip()
    if not key:
        raise Ended("Give an API key in M7_STREAM_KEY or --key, or else --username and its password.")
    if not (key.isascii() and key.isprintable()):
        raise Ended("An API key is one line of ASCII.")
    return Account(key=key)


def _demo_key() -> str:
    try:
        return str(json.loads(logins_path().read_bytes())[DEMO_ACCOUNT]["token"])
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return ""
