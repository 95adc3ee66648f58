"""Storing the status changes that the gate finds."""

from uuid import UUID, uuid4

from django.db.models import Max

from base.clock import instant_text
from journal import audiences
from journal.turn import Turn
from messages import notices
from messages.actions import announce
from throttling.models import StatusChange
from throttling.rule import Status
from throttling.rulebook import Rulebook
from throttling.shapes import RuleChange, ThrottlingEvent

_NOTICES = {
    Status.NO_RESTRICTION.name: notices.THROTTLING_CLEARED,
    Status.WARNING.name: notices.THROTTLING_WARNING,
    Status.RESTRICTED.name: notices.THROTTLING_RESTRICTED,
}


def record_restart(turn: Turn) -> None:
    """Counts start from zero (DFS230 2.2.3), so whoever was last told of a warning or a restriction hears its end."""
    free = Status.NO_RESTRICTION.name
    latest = StatusChange.objects.values("member").annotate(latest=Max("id")).values("latest")
    for member in StatusChange.objects.filter(id__in=latest).exclude(status=free).values_list("member", flat=True):
        rules = dict.fromkeys(turn.reference(Rulebook).of(member), RuleChange(free, None))
        record_change(turn, key=uuid4(), event=ThrottlingEvent(member, turn.now, free, None, None, None, **rules))


def record_change(turn: Turn, *, key: UUID, event: ThrottlingEvent) -> None:
    if StatusChange.objects.filter(key=key).exists():
        return
    short, long = (rule.status if rule else Status.NO_RESTRICTION.name for rule in (event.short, event.long))
    turn.insert(
        StatusChange(
            key=key, member_id=event.member, at=event.at, status=event.status, short_status=short, long_status=long
        )
    )
    turn.emit(audiences.member(event.member), "throttling", event)
    until = event.until and instant_text(event.until)
    for audience in (audiences.member(event.member), audiences.OPERATORS):
        announce(turn, _NOTICES[event.status], audience, member=event.member, until=until)
