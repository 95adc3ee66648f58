"""This module runs the `stream_tail` command: it prints or records the subjects that the options name."""

import os
import sys
from collections.abc import Callable
from contextlib import ExitStack, closing
from itertools import islice
from typing import Any

from django.core.management.base import OutputWrapper

from base.address import DEFAULT_URL, last_url
from stream import wire
from stream.recording import recording
from stream.tail import Account, Ended, Server, Tail
from stream.wire import Wish


def follow(
    stack: ExitStack,
    options: dict[str, Any],
    out: OutputWrapper,
    report: Callable[[str], None],
    demo_key: Callable[[], str],
) -> None:
    """Write each message to `out` or to the recording, and pass any remark to `report`. `stack` closes what opens."""
    server = Server.at(options["url"] or last_url() or DEFAULT_URL, options["ca_cert"])
    account, output = _account(options, demo_key), None
    wishes = {subject: Wish(subject, options["seq"], options["since"]) for subject in options["subjects"]}
    if not all(subject.isprintable() for subject in wishes):
        raise Ended("A subject is a name such as energy_gas_ttf.")
    if options["output"]:
        output, last = stack.enter_context(recording(options["output"], wishes))
        for subject, seq in last.items():
            wishes[subject] = Wish(subject, start_seq=seq + 1)
            report(f"{subject} goes on after {seq}, its last in {options['output']}.")
    tail = Tail(server, account, wire.FORMATS[options["format"]], list(wishes.values()), report)
    try:
        for message in islice(stack.enter_context(closing(tail.messages())), options["count"]):
            if output:
                output.write(message.line)
            else:
                out.write(message.line.decode())
            (output or out).flush()
    except BrokenPipeError:  # The reader has gone, as `head` does, and Python flushes once more as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _account(options: dict[str, Any], demo_key: Callable[[], str]) -> Account:
    if options["username"]:
        if password := options["password"] or os.environ.get("M7_STREAM_PASSWORD"):
            return Account(username=options["username"], password=password)
        raise Ended("--username needs its password, in M7_STREAM_PASSWORD or --password.")
    if options["password"]:
        raise Ended("--password needs --username.")
    # The demo's key goes to no server but the demo.
    key = (options["key"] or os.environ.get("M7_STREAM_KEY") or ("" if options["url"] else demo_key())).strip()
    if not key:
        raise Ended("Give an API key in M7_STREAM_KEY or --key, or else --username and its password.")
    if not (key.isascii() and key.isprintable()):
        raise Ended("An API key is one line of ASCII.")
    return Account(key=key)
