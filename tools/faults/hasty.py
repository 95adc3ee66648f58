"""`manage.py` with a planted bug: a command is acknowledged before its commit. The suite must fail on it."""

import os

import django

from m7site.cli import main

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "m7site.settings")
django.setup()

from journal.turn import Turn  # noqa: E402
from trading.gateway.gateway import PendingCommand  # noqa: E402

run = PendingCommand.run


def run_and_answer(command: PendingCommand, turn: Turn) -> object:
    command.finish(outcome := run(command, turn))
    # The true outcome changes no answer. It still wakes the socket, which closes after a failed turn.
    command.finish = lambda outcome: command.on_answer()  # type: ignore[method-assign, assignment]
    return outcome


PendingCommand.run = run_and_answer  # type: ignore[method-assign, assignment]
main()
