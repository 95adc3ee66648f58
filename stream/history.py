"""What the event log holds of a topic."""

from bisect import bisect_left
from datetime import UTC, datetime, timedelta
from functools import lru_cache

from django.conf import settings
from django.db import connection
from django.db.models import QuerySet, TextField
from django.db.models.functions import Cast

from base.clock import to_ns
from journal.database import snapshot
from journal.journal import read_head
from journal.models import Event
from markets import topics
from stream import payloads
from stream.payloads import Stored
from stream.wire import Wish

PAGE = 2_000
_CYCLES = frozenset(map(topics.of_reference, topics.COMMODITIES))


def _from(topic: str, number: int) -> QuerySet[Event]:
    return Event.objects.filter(topic=topic, topic_seq__gte=number).order_by("topic_seq")


def bounds(topic: str, wish: Wish, *, now: datetime) -> tuple[int, int]:
    """The first number to send for a subscription, and the last that has been published."""
    with snapshot():
        last = read_head().last_in(topic)
        if not (wish.start_seq or wish.start_time) or wish.start_seq > last:
            return last + 1, last
        earliest = max(wish.start_time, to_ns(now - timedelta(days=settings.STREAM_RETENTION_DAYS)))

        def is_late_enough(number: int) -> bool:
            at = _from(topic, number).values_list("at", flat=True).first()
            return at is None or to_ns(at) >= earliest

        start = max(1, wish.start_seq)
        if not is_late_enough(start):  # Time never falls along a topic.
            start = bisect_left(range(last + 1), True, lo=start, key=is_late_enough)
        if event := _from(topic, start).first():
            assert event.topic_seq
            return max(start, event.topic_seq - payloads.count(event.type, event.data) + 1), last
        return last + 1, last


def cycle_before(reference: str, topic: str, number: int) -> int:
    """Where to read a reference topic from, to know the instruments of another topic's messages from this number."""
    with snapshot():
        cycles = _from(reference, 1)
        if (seq := _from(topic, number).values_list("seq", flat=True).first()) is not None:
            cycles = cycles.filter(seq__lt=seq)
        cycle = cycles.last()
    return cycle.topic_seq - payloads.count(cycle.type, cycle.data) + 1 if cycle and cycle.topic_seq else 1


def page(topic: str, *, start: int) -> list[Stored]:
    """The next events, from the one that has this number. A cycle is a page by itself."""
    # Turning each row's time into an object would take longer than all else that is done with the row.
    rows = _from(topic, start).values_list("topic_seq", "type", "data", Cast("at", TextField()))
    with connection.cursor() as cursor:
        cursor.execute(*rows[: 1 if topic in _CYCLES else PAGE].query.sql_with_params())
        return [Stored(number, kind, data, _nanoseconds(at)) for number, kind, data, at in cursor.fetchall()]


@lru_cache(maxsize=256)
def _nanoseconds(text: str) -> int:
    return to_ns(datetime.fromisoformat(text).replace(tzinfo=UTC))
