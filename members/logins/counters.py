"""Limits on failed attempts and on reset mails. They treat every e-mail address alike, known or not."""

import math
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from django.utils.crypto import salted_hmac

from base.clock import real_now
from base.errors import Reason
from members.logins import addresses, refusals
from members.logins.models import Counter

SALT = "logins.counters"
"""A change of this text would void the stored lock-outs."""
MAX_COUNTERS = 50_000


@dataclass(frozen=True)
class Limit:
    """Whoever reaches `most` within one `period` is refused for another. Count and clear only in a turn."""

    name: str
    most: int
    period: timedelta
    refusal: Reason

    def locked_until(self, who: str) -> datetime | None:
        full = Counter.objects.filter(key=self._key(who), count__gte=self.most, expires_at__gt=real_now())
        return full.values_list("expires_at", flat=True).first()

    def check(self, who: str) -> None:
        if until := self.locked_until(who):
            minutes = max(1, math.ceil((until - real_now()) / timedelta(minutes=1)))
            refusal = self.refusal(wait="a minute" if minutes == 1 else f"{minutes} minutes")
            refusal.retry_after = max(1, math.ceil((until - real_now()).total_seconds()))
            raise refusal

    def count(self, who: str) -> bool:
        """Count one more, and say whether that reaches the limit."""
        now, key = real_now(), self._key(who)
        Counter.objects.filter(expires_at__lte=now).delete()
        counter = Counter.objects.filter(key=key).first()
        if counter is None:
            _make_room()
            counter = Counter(key=key, expires_at=now + self.period)
        counter.count += 1
        if counter.count >= self.most:
            counter.expires_at = now + self.period
        counter.save()
        return counter.count >= self.most

    def clear(self, who: str) -> None:
        Counter.objects.filter(key=self._key(who)).delete()

    def clear_all(self) -> None:
        Counter.objects.filter(key__startswith=f"{self.name}:").delete()

    def _key(self, who: str) -> str:
        # Not in the clear: people type their password where the address belongs.
        return f"{self.name}:{salted_hmac(SALT, addresses.compared(who), algorithm='sha256').hexdigest()}"


ACCOUNT_FAILURES = Limit("account", 5, timedelta(minutes=15), refusals.LOCKED_OUT)
BROWSER_FAILURES = replace(ACCOUNT_FAILURES, name="browser")
CLIENT_FAILURES = Limit("client", 20, timedelta(minutes=15), refusals.LOCKED_OUT)
ACCOUNT_RESETS = Limit("account-reset", 3, timedelta(hours=1), refusals.TOO_MANY_RESETS)
CLIENT_RESETS = Limit("client-reset", 10, timedelta(hours=1), refusals.TOO_MANY_RESETS)
OWN_CHANGES = Limit("own-changes", 30, timedelta(minutes=1), refusals.TOO_MANY_CHANGES)


def count_own_change(user: str) -> None:
    """For a setting that needs no operator. Each change is audited for good, and some have every process reload."""
    OWN_CHANGES.check(user)
    OWN_CHANGES.count(user)


def count_member_change(user: str, member: str) -> None:
    """For a setting of the whole member, whose users share one limit beside their own."""
    for who in (user, f"member {member}"):
        count_own_change(who)


def check_member_change(user: str, member: str) -> None:
    """Refuse, with no turn, what `count_member_change` would."""
    for who in (user, f"member {member}"):
        OWN_CHANGES.check(who)


def check_failures(email: str, client: str, browser: str | None) -> None:
    """A browser that is known to the account passes its lock, unless it has failed as often itself."""
    CLIENT_FAILURES.check(client)
    if not browser or BROWSER_FAILURES.locked_until(browser):
        ACCOUNT_FAILURES.check(email)


def check_resets(email: str, client: str) -> None:
    CLIENT_RESETS.check(client)
    ACCOUNT_RESETS.check(email)


def _make_room() -> None:
    """The lowest count goes first, so that a spray of new addresses lifts no lock."""
    if Counter.objects.count() >= MAX_COUNTERS:
        Counter.objects.order_by("count", "expires_at")[0].delete()
