"""A status, a load and a countdown, as the monitor's list, a member's page and the banner show them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime

from django.utils.html import format_html
from django.utils.safestring import SafeString

from base.clock import to_ms
from base.filters import time_of_day
from base.services import service
from journal.journal import Journal
from members.models import State, User
from throttling.rule import SECOND, Rule
from throttling.rulebook import Rulebook
from throttling.schemas import RuleStatus, ThrottlingStatus
from webgui.common.cells import severity_badge

_BADGES = {"RESTRICTED": ("critical", "RESTRICTED"), "WARNING": ("warning", "WARNING")}


def badge(status: str) -> SafeString:
    return severity_badge(*_BADGES.get(status, ("good", "No restriction")))


def paused_rules(status: ThrottlingStatus) -> dict[str, Rule]:
    """Give the rules that a member has but that pass-through keeps the gate from counting."""
    return service(Journal).references[Rulebook].of(status.member) if status.pass_through else {}


def rules_shown(status: ThrottlingStatus) -> dict[str, RuleStatus | Rule | None]:
    return {"short": status.short, "long": status.long, **paused_rules(status)}


def suspended_users(members: Iterable[str]) -> dict[str, list[str]]:
    """Give the codes of each member's suspended users."""
    found = defaultdict(list)
    rows = User.objects.filter(state=State.SUSPENDED, member__in=list(members)).order_by("code")
    for member, code in rows.values_list("member", "code"):
        found[member].append(code)
    return dict(found)


def suspension_badge(users: Sequence[str]) -> SafeString:
    if not users:
        return SafeString()
    who = users[0] if len(users) == 1 else f"{len(users):,} users"
    return format_html('<span class="badge severity-critical" title="{}">{} suspended</span>', ", ".join(users), who)


def gauge(rule: RuleStatus | Rule | None) -> SafeString:
    """Show a load against its thresholds. A rule with no load is one that pass-through has paused."""
    if rule is None:
        return format_html('<span class="text-secondary">{}</span>', "no rule")
    if isinstance(rule, Rule):
        return format_html('<span class="text-secondary">not counted / {} / {}</span>', f"{rule.l1:,}", f"{rule.l2:,}")
    level = "at-l2" if rule.load >= rule.l2 else "at-l1" if rule.load >= rule.l1 else ""
    # The bar is SVG, as a width in a style attribute would be against the content policy.
    return format_html(
        '<strong>{}</strong> <span class="text-secondary">/ {} / {}</span> '
        '<svg class="gauge {}" viewBox="0 0 100 12" aria-hidden="true"><path class="track" d="M0 2h100v8H0z"/>'
        '<path class="filled" d="M0 2h{}v8H0z"/><path class="mark" d="M{} 0v12"/></svg>',
        *(f"{number:,}" for number in (rule.load, rule.l1, rule.l2)),
        level,
        min(100, -(-100 * rule.load // rule.l2)),
        max(1, min(99, 100 * rule.l1 // rule.l2)),
    )


def countdown(status: str, until: datetime | None) -> SafeString | None:
    """`throttling.js` keeps it ticking."""
    if until is None:
        return None
    left = max(0, -((to_ms(service(Journal).clock.now()) - to_ms(until)) // SECOND))
    minutes, seconds = divmod(left, 60)
    return format_html(
        '{} in <strong class="num" role="timer" data-until="{}">{}</strong>, at {}',
        "Release" if status == "RESTRICTED" else "Tolerance ends",
        to_ms(until),
        f"{minutes // 60}:{minutes % 60:02}:{seconds:02}" if minutes >= 60 else f"{minutes}:{seconds:02}",
        time_of_day(until),
    )
