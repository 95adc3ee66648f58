"""This module says how often the throttler and the limits stood in a member's way during a period."""

from collections import Counter
from datetime import datetime, timedelta

from auctions.refusals import QUANTITY_LIMIT
from base.errors import MUST_WAIT
from base.services import service
from journal import audiences
from messages.models import Notice
from messages.notices import BREACH_FOR_MEMBER, THROTTLING_CLEARED, THROTTLING_RESTRICTED, THROTTLING_WARNING
from risk import refusals as risk
from sandbox.score.period import Period
from sandbox.score.refusal_counts import RefusalCounts
from sandbox.score.schemas import Cause, ScoreReason, ScoreRefusals, ScoreRestrictions
from throttling import refusals as throttler
from trading.refusals import TOO_MANY_ORDERS, TOO_MANY_STOPS

_LIMITS = (
    risk.CASH_LIMIT_EXCEEDED,
    risk.GROSS_CASH_EXCEEDED,
    risk.COMMODITY_LIMIT_EXCEEDED,
    risk.PRODUCT_MAX_QUANTITY,
    risk.PRODUCT_MAX_AMOUNT,
    risk.MEMBER_MAX_QUANTITY,
    risk.MEMBER_MAX_AMOUNT,
    QUANTITY_LIMIT,
    TOO_MANY_ORDERS,
    TOO_MANY_STOPS,
)
CAUSES: dict[int, Cause] = {
    throttler.THROTTLED.code: "throttler",
    throttler.TOO_FAST_EXEMPT.code: "throttler",
    MUST_WAIT.code: "throttler",
    **{reason.code: "limits" for reason in _LIMITS},
}
FREE, WARNED, RESTRICTED = THROTTLING_CLEARED.id, THROTTLING_WARNING.id, THROTTLING_RESTRICTED.id


def refusals_of(member: str, period: Period) -> ScoreRefusals:
    counts = service(RefusalCounts).of(member, period)
    reasons = [ScoreReason(code, key, CAUSES.get(code, "other"), count) for (code, key), count in counts.items()]
    reasons.sort(key=lambda reason: (-reason.count, reason.code, reason.key))
    by_cause = Counter[str]()
    for reason in reasons:
        by_cause[reason.cause] += reason.count
    return ScoreRefusals(by_cause.total(), by_cause["throttler"], by_cause["limits"], by_cause["other"], reasons)


def restrictions_of(member: str, period: Period, *, now: datetime) -> ScoreRestrictions:
    """Go by the member's notices, which are kept far longer than the throttler's own records."""
    told = Notice.objects.filter(audience=audiences.member(member))
    changes = told.filter(kind_id__in=(FREE, WARNED, RESTRICTED)).order_by("seq")
    status = changes.filter(at__lt=period.start).values_list("kind_id", flat=True).last() or FREE
    since, begun, restricted = period.start, Counter[int](), timedelta(0)
    for at, new in changes.filter(period.condition("at")).values_list("at", "kind_id"):
        if new != status:  # A notice also tells of a second rule's change, which leaves the status as it is.
            begun[new] += 1
            restricted += at - since if status == RESTRICTED else timedelta(0)
            status, since = new, at
    if status == RESTRICTED:
        restricted += max(min(period.end or now, now) - since, timedelta(0))
    breaches = told.filter(period.condition("at"), kind_id=BREACH_FOR_MEMBER.id).count()
    return ScoreRestrictions(begun[WARNED], begun[RESTRICTED], round(restricted.total_seconds()), breaches)
