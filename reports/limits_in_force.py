"""The cash limits in force: as they are now, or as they were when a past day ended."""

from collections import defaultdict
from datetime import date, datetime, timedelta
from typing import NamedTuple

import msgspec

from base.clock import trading_day
from base.units import millionths
from journal.models import AuditEntry
from members.visibility import MemberSet
from risk import queries, schemas
from risk.calendar import Calendar
from risk.limits import Limit
from risk.models import Account, CashLimit, LimitReset, RiskSettings
from risk.queries import Key

CHANGES = ("cash_limit.created", "cash_limit.changed", "cash_limit.deleted")
"""The audit trail has every change of a limit under these actions, with its terms before and after."""


class InForce(NamedTuple):
    limits: dict[Key, list[Limit]]
    chosen_on: dict[Key, date]
    """The day for which each account's limit was chosen. An account that has never had one may be missing."""
    external_ids: dict[int, str]


class _Change(NamedTuple):
    at: datetime
    subject: schemas.CashLimit
    old: schemas.CashLimit | None
    new: schemas.CashLimit | None


def now(members: MemberSet) -> InForce:
    rows = queries.limits_seen_by(members).order_by("id")
    accounts = Account.objects.values_list("member", "currency", "chosen_on")
    chosen_on = {(code, currency): day for code, currency, day in accounts if day}
    return InForce(queries.in_force(rows), chosen_on, dict(rows.values_list("id", "external_id")))


def before(end: datetime, calendar: Calendar) -> InForce:
    """A reset puts every limit in force as it was entered. So go back to the last one, and repeat what came after."""
    reset_at = _last_reset_before(end, calendar)
    reset_day, changes = trading_day(reset_at), _changes_since(reset_at)
    rows = CashLimit.objects.exclude(is_archived=True, valid_to__lt=reset_day)
    known = {row.id: schemas.show_limit(row) for row in rows}
    at_reset: dict[int, schemas.CashLimit | None] = {**known, **{c.subject.id: c.old for c in reversed(changes)}}
    known |= {change.subject.id: change.subject for change in changes}

    terms = {number: _terms(limit) for number, limit in at_reset.items() if limit}
    chosen_on = {_key(known[number]): reset_day for number in terms}
    for at, subject, _, new in changes:
        if at >= end or (new and new.activation == CashLimit.Activation.DEFERRED):
            continue
        old = terms.pop(subject.id, None)
        if new:
            terms[subject.id] = _terms(new)
        day, last = trading_day(at), chosen_on.get(_key(subject))
        versions = [version for version in (old, terms.get(subject.id)) if version]
        # As in `LimitChanges`, a change to a limit of other days leaves the choice alone.
        if old != terms.get(subject.id) and (not last or any(v.covers(day) or v.covers(last) for v in versions)):
            chosen_on[_key(subject)] = day

    limits = defaultdict(list)
    for number in sorted(terms):
        limits[_key(known[number])].append(terms[number])
    return InForce(limits, chosen_on, {number: limit.external_id or "" for number, limit in known.items()})


def _last_reset_before(end: datetime, calendar: Calendar) -> datetime:
    """A reset that the calendar set for a time when the exchange was stopped counts as having run."""
    day = trading_day(end)
    while (scheduled := calendar.first_reset_from(day)) >= end:
        day -= timedelta(days=1)
    last_run = LimitReset.objects.filter(at__lt=end).order_by("-id").values_list("at", flat=True).first()
    if last_run and (last_run > scheduled or scheduled <= RiskSettings.current().calendar_changed_at < end):
        return last_run
    return scheduled


def _changes_since(instant: datetime) -> list[_Change]:
    entries = AuditEntry.objects.filter(at__gte=instant, action__in=CHANGES).order_by("at", "id")
    changes = []
    for at, *states in entries.values_list("at", "old", "new"):
        old, new = msgspec.convert(states, list[schemas.CashLimit | None])
        subject = new or old
        assert subject
        changes.append(_Change(at, subject, old, new))
    return changes


def _key(limit: schemas.CashLimit) -> Key:
    return limit.member, limit.currency


def _terms(limit: schemas.CashLimit) -> Limit:
    return Limit(limit.kind, millionths(limit.amount), limit.valid_from, limit.valid_to, limit.id)
