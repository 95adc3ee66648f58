"""`manage.py` with a planted bug: a command is acknowledged before its commit. The suite must fail on it."""

import os

import django

from m7site.cli import main

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "m7site.settings")
django.setup()

from journal.turn import Turn  # noqa: E402
from trading.gateway import Ticket  # noqa: E402

run = Ticket.run


def run_and_answer(ticket: Ticket, turn: Turn) -> object:
    ticket.finish(outcome := run(ticket, turn))
    # The true outcome changes no answer. It still wakes the socket, which closes after a failed turn.
    ticket.finish = lambda outcome: ticket.on_answer()  # type: ignore[method-assign, assignment]
    return outcome


Ticket.run = run_and_answer  # type: ignore[method-assign, assignment]
main()
