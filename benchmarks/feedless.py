"""`manage.py` with the Cloud Stream taken out, as the baseline of what the feed costs order entry."""

import os
from typing import Any
from unittest.mock import patch

import django
from django.core.management import execute_from_command_line
from django.db import connection


def main() -> None:
    os.environ["DJANGO_SETTINGS_MODULE"] = "m7site.settings"
    django.setup()
    from base.services import service
    from journal.journal import Journal
    from m7site import exchange, founding

    def journal(*arguments: Any, **parts: Any) -> Journal:
        parts["keepers"] = [keeper for keeper in parts["keepers"] if not keeper.__module__.startswith("stream.")]
        parts["timers"] = [timer for timer in parts["timers"] if not timer.__module__.startswith("stream.")]
        return Journal(*arguments, **parts)

    founding.migrate()
    with connection.cursor() as cursor:
        cursor.execute("DROP INDEX event_by_topic")
    with patch("m7site.exchange.Journal", journal):
        own = service(exchange.Exchange)
    own.feed.listeners.remove(own.hub.take)
    own.feed.listeners.remove(own.roster.take)
    with patch("markets.topics.of_book", lambda *_: ""):  # An event with no topic takes no number.
        execute_from_command_line()


if __name__ == "__main__":
    main()
