"""A status, a load and a countdown, as the monitor's list, a member's page and the banner show them."""

from datetime import datetime

from django.utils.html import format_html
from django.utils.safestring import SafeString

from base.clock import to_ms
from base.filters import time_of_day
from base.services import service
from journal.journal import Journal
from throttling.rule import SECOND
from throttling.shapes import RuleStatus

_BADGES = {"RESTRICTED": ("critical", "RESTRICTED"), "WARNING": ("warning", "WARNING")}


def badge(status: str) -> SafeString:
    return format_html('<span class="badge severity-{}">{}</span>', *_BADGES.get(status, ("good", "No restriction")))


def gauge(rule: RuleStatus | None) -> SafeString:
    if rule is None:
        return format_html('<span class="text-secondary">{}</span>', "no rule")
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
