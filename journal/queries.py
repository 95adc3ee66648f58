from collections.abc import Collection

from django.db.models import Q

from journal import audiences
from journal.models import Event, Head
from journal.turn import Entry


def head_seq() -> int:
    return Head.objects.values_list("seq", flat=True).first() or 0


def oldest_since(head: int) -> int:
    """The lowest number after which the log can be replayed."""
    first = Event.objects.order_by("seq").values_list("seq", flat=True).first()
    return head if first is None else min(head, first - 1)


def events(*, after: int, limit: int, until: int | None = None, of: Collection[str] | None = None) -> list[Entry]:
    """The next events in the log, for all audiences or those in `of`."""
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
