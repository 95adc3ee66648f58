"""Changing a member's rules, and storing the status changes that the gate finds."""

from dataclasses import asdict
from uuid import UUID, uuid4

from django.db.models import Max
from msgspec import structs

from base.clock import instant_text
from base.errors import INVALID_FIELD
from journal import audiences
from journal.turn import Turn
from members.directory import Caller, Directory, require
from members.roles import Right
from messages import notices
from messages.actions import announce
from throttling.models import MemberRule, StatusChange
from throttling.rule import Rule, Status
from throttling.rulebook import Rulebook
from throttling.shapes import RuleChange, ThrottlingEvent, ThrottlingRules

DEFAULT_BUCKET = {"short": 1, "long": 900}

_NOTICES = {
    Status.NO_RESTRICTION.name: notices.THROTTLING_CLEARED,
    Status.WARNING.name: notices.THROTTLING_WARNING,
    Status.RESTRICTED.name: notices.THROTTLING_RESTRICTED,
}


def set_rules(turn: Turn, *, actor: Caller, member: str, rules: ThrottlingRules) -> dict[str, Rule]:
    require(turn, actor, Right.OPERATE)
    turn.reference(Directory).check_member(member)
    new = {}
    for name, sent in structs.asdict(rules).items():
        if sent:
            bucket = DEFAULT_BUCKET[name] if sent.bucket is None else sent.bucket
            new[name] = Rule(**structs.asdict(sent) | {"bucket": bucket})
            if fault := new[name].fault():
                raise INVALID_FIELD(field=f"{name}.{fault[0]}", cause=fault[1])
    old = turn.reference(Rulebook).of(member)
    MemberRule.objects.filter(member=member).delete()
    MemberRule.objects.bulk_create(MemberRule(member_id=member, name=n, **asdict(rule)) for n, rule in new.items())
    turn.audit("throttling.rules_set", actor=actor.code, subject=member, old=old, new=new)
    turn.reference_changed(Rulebook)
    return new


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
