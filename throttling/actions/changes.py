"""Storing the status changes that the gate finds, and what a restriction does to orders."""

from collections.abc import Collection
from uuid import uuid4

from django.db.models import Max

from base.clock import from_ms, instant_text, to_ms
from journal import audiences
from journal.turn import Turn
from members.directory import Directory
from members.requests import Hibernate
from messages import notices
from messages.actions import announce
from throttling.models import MemberAction, Start, StatusChange, UserAction
from throttling.rule import Status
from throttling.rulebook import Rulebook
from throttling.schemas import RuleChange, ThrottlingEvent, instant
from throttling.state import Occurrence
from throttling.throttle import RULE_NAMES, Change

FREE = Status.NO_RESTRICTION

_NOTICES = {
    FREE: notices.THROTTLING_CLEARED,
    Status.WARNING: notices.THROTTLING_WARNING,
    Status.RESTRICTED: notices.THROTTLING_RESTRICTED,
}


def record_start(turn: Turn) -> None:
    """Counts start from zero (DFS230 2.2.3), so whoever was last told of a warning or a restriction hears its end."""
    turn.insert(Start(at=turn.now))
    latest = StatusChange.objects.values("member").annotate(latest=Max("id")).values("latest")
    for member, told in (
        StatusChange.objects.filter(id__in=latest).exclude(status=FREE.name).values_list("member", "status")
    ):
        rules = dict.fromkeys(turn.reference(Rulebook).of(member), (FREE, None))
        change = Change(to_ms(turn.now), FREE, None, dict(rules), Status[told])
        occurrence = Occurrence(uuid4(), change, None, None)
        _tell(turn, member, occurrence)
        _row(member, occurrence).save()


def record_change(turn: Turn, member: str, occurrence: Occurrence) -> bool:
    """Store and announce it, unless another process or an earlier try has.

    Processes that count alone find the same change under different keys. One that is no news is only noted.
    """
    if StatusChange.objects.filter(key=occurrence.key).exists():
        return False
    row, last = _row(member, occurrence), StatusChange.objects.filter(member=member).last()
    before = (last.short_status, last.long_status) if last else (FREE.name, FREE.name)
    is_news = before != (row.short_status, row.long_status)
    if is_news:
        is_warning_over = last is not None and (last.status, row.status) == (Status.WARNING.name, FREE.name)
        row.event = "NO_WARNING" if is_warning_over else row.status
        _tell(turn, member, occurrence)
    row.save()  # At once, for the next change in this turn to see.
    return is_news


def apply_actions(turn: Turn, member: str) -> None:
    for request in hibernations(turn.reference(Directory), [member]):
        turn.ask(request)


def hibernations(directory: Directory, members: Collection[str]) -> list[Hibernate]:
    """Give what these members' traders want hibernated on a restriction (DFS230 5). A suspended one wants nothing."""
    shared = MemberAction.objects.filter(member__in=members, value=MemberAction.Value.MEMBER)
    whole = set(shared.values_list("member", flat=True))
    users, groups = set(), set[tuple[str, str]]()
    for code, value in UserAction.objects.filter(user__member__in=set(members) - whole).values_list("user", "value"):
        user = directory.users.get(code)
        if user and user.is_active and value == UserAction.Value.GROUPS:
            groups |= {(user.member, group) for group in user.groups}
        elif user and user.is_active and value == UserAction.Value.USER:
            users.add((user.member, code))
    return [
        *(Hibernate(member=member, last_action="UHIB") for member in sorted(whole)),
        *(Hibernate(member=member, group=group, last_action="UHIB") for member, group in sorted(groups)),
        *(Hibernate(member=member, user=code, last_action="UHIB") for member, code in sorted(users)),
    ]


def _row(member: str, occurrence: Occurrence) -> StatusChange:
    key, change, *_ = occurrence
    short, long = (change.rules[name][0].name if name in change.rules else FREE.name for name in RULE_NAMES)
    statuses = {"status": change.status.name, "short_status": short, "long_status": long}
    return StatusChange(key=key, member_id=member, at=from_ms(change.at), **statuses)


def _tell(turn: Turn, member: str, occurrence: Occurrence) -> None:
    _, change, user, correlation_id = occurrence
    at, until, status = from_ms(change.at), instant(change.until), change.status.name
    rules = {name: RuleChange(own.name, instant(end)) for name, (own, end) in change.rules.items()}
    turn.emit(
        audiences.member(member),
        "throttling",
        ThrottlingEvent(member, at, status, until, user, correlation_id, **rules),
    )
    details = [
        f"{name.capitalize()} rule: {rule.status}" + (f" until {instant_text(rule.until)}." if rule.until else ".")
        for name, rule in rules.items()
    ]
    if user and change.status is not FREE:
        details.append(
            f"The last message let through was {user}'s" + (f", {correlation_id}." if correlation_id else ".")
        )
    slots = {
        "member": member,
        "at": instant_text(at),
        "until": until and instant_text(until),
        "details": " ".join(["", *details]),
        "status": status,
        "changed_at": at.isoformat(),
        "user": user,
        "correlation_id": correlation_id,
        **{name: rule.status for name, rule in rules.items()},
    }
    for audience in (audiences.member(member), audiences.OPERATORS):
        announce(turn, _NOTICES[change.status], audience, **slots)
