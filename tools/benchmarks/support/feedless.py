"""`manage.py` with the Cloud Stream taken out, as the baseline of what the feed costs order entry."""

import os
from collections.abc import Iterable
from typing import Any
from unittest.mock import patch

import django
from django.core.management import execute_from_command_line
from django.db import connection


def _without_stream(parts: Iterable[object]) -> list[object]:
    return [part for part in parts if not part.__module__.startswith("stream.")]


def main() -> None:
    os.environ["DJANGO_SETTINGS_MODULE"] = "m7site.settings"
    django.setup()
    from base.services import service
    from journal.journal import Journal
    from m7site import exchange
    from m7site.startup import bootstrap

    def journal(*arguments: Any, **parts: Any) -> Journal:
        parts["live_states"], parts["timers"] = _without_stream(parts["live_states"]), _without_stream(parts["timers"])
        parts["handlers"] = {request: _without_stream(handlers) for request, handlers in parts["handlers"].items()}
        return Journal(*arguments, **parts)

    bootstrap.migrate()
    with connection.cursor() as cursor:
        cursor.execute("DROP INDEX event_by_topic")
    with patch("m7site.exchange.Journal", journal):
        own = service(exchange.Exchange)
    own.feed.listeners.remove(own.hub.take)
    own.feed.listeners.remove(own.consumers.take)
    with patch("markets.topics.of_book", lambda *_: ""):  # An event with no topic takes no number.
        execute_from_command_line()


if __name__ == "__main__":
    main()
