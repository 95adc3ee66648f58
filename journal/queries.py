from collections.abc import Collection
from datetime import datetime
from math import ceil

from django.db.models import Q

from journal import audiences
from journal.models import Event, Head
from journal.turn import Entry

PROBES = 900


def head_seq() -> int:
    return Head.objects.values_list("seq", flat=True).first() or 0


def oldest_since(head: int) -> int:
    """Give the lowest number after which the log can be replayed."""
    first = Event.objects.order_by("seq").values_list("seq", flat=True).first()
    return head if first is None else min(head, first - 1)


def first_seq_at(instant: datetime) -> int:
    """Give the number of the first event at or after an instant, or of the next to come. The log is in time order."""
    head = head_seq()
    before, found = oldest_since(head), head + 1
    while left := range(before + 1, found):  # No index has the time, so each query narrows the numbers down.
        probes = left[:: ceil(len(left) / PROBES)]
        earlier = Event.objects.filter(seq__in=probes, at__lt=instant).count()
        before = probes[earlier - 1] if earlier else before
        found = probes[earlier] if earlier < len(probes) else found
    return found


def events(*, after: int, limit: int, until: int | None = None, of: Collection[str] | None = None) -> list[Entry]:
    """Give the next events in the log, for all audiences or those in `of`."""
    rows = Event.objects.filter(seq__gt=after).order_by("seq").values_list(*Entry._fields)
    if until is not None:
        rows = rows.filter(seq__lte=until)
    if of is None:
        found = list(rows[:limit])
    elif audiences.EVERY_MEMBER in of:
        found = list(rows.filter(Q(audience__in=of) | Q(audience__startswith=audiences.MEMBER_PREFIX))[:limit])
    else:
        # One query for each audience walks the index in order. With IN, the database would sort
        # all that remains for every page.
        found = sorted(row for audience in of for row in rows.filter(audience=audience)[:limit])[:limit]
    if of and audiences.EVERY_TRADE in of:
        # No index has the type, so this looks no further than the page can reach.
        near = rows.filter(seq__lte=found[-1][0]) if len(found) == limit else rows
        found = sorted([*found, *near.filter(type=audiences.EVERY_TRADE)[:limit]])[:limit]
    return [Entry(*row) for row in found]
