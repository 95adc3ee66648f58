"""The settlement calendar (DFS170 3.5), and how many limits of each kind a member may have (3.2.3)."""

import datetime
from typing import Annotated

import msgspec
from msgspec import Meta

from base.errors import INVALID_FIELD, Findings
from base.wire import WEEKDAYS, Input, WallTime, Weekday
from journal.turn import Turn
from markets import holidays, refusals
from members.directory import Caller, require
from members.roles import Right
from risk import models
from risk.models import MAX_LIMITS, RiskSettings
from risk.policy import RiskPolicy


class RiskSettingsChange(Input, frozen=True):
    """What is left out stays as it is."""

    reset_time: WallTime | None = None
    weekdays: Annotated[tuple[Weekday, ...], Meta(max_length=7)] | None = None
    max_internal_limits: (
        Annotated[int, Meta(ge=0, le=MAX_LIMITS, description=f"Of one member's {MAX_LIMITS}; the rest are external.")]
        | None
    ) = None
    revision: int | None = None


class NewHoliday(Input, frozen=True):
    date: datetime.date
    name: str


class Holiday(msgspec.Struct):
    id: int
    date: datetime.date
    name: str


def show_holiday(row: models.Holiday) -> Holiday:
    return Holiday(row.id, row.date, row.name)


def as_change(row: RiskSettings) -> RiskSettingsChange:
    weekdays = tuple(WEEKDAYS[int(digit)] for digit in row.weekdays)
    return RiskSettingsChange(row.reset_time, weekdays, row.max_internal_limits, row.revision)


def change_settings(turn: Turn, *, actor: Caller, change: RiskSettingsChange) -> RiskSettings:
    require(turn, actor, Right.OPERATE)
    row, findings = RiskSettings.current(), Findings()
    old = as_change(row)
    row.check_revision(change.revision, "the settlement calendar")
    if change.reset_time is not None:
        row.reset_time = change.reset_time
        if row.reset_time.second or row.reset_time.microsecond:
            findings.note(INVALID_FIELD(field="reset_time", cause="must be a whole minute"))
    if change.weekdays is not None:
        row.weekdays = "".join(str(number) for number, name in enumerate(WEEKDAYS) if name in change.weekdays)
        if not row.weekdays:
            findings.note(INVALID_FIELD(field="weekdays", cause="must have at least one day"))
    if change.max_internal_limits is not None:
        row.max_internal_limits = change.max_internal_limits
    findings.refuse_any()
    if as_change(row) != old:
        row.revision += 1
        _save(turn, row)
        turn.audit("risk_settings.changed", actor=actor.code, subject="exchange", old=old, new=as_change(row))
    return row


def add_holiday(turn: Turn, *, actor: Caller, new: NewHoliday) -> models.Holiday:
    require(turn, actor, Right.OPERATE)
    row = models.Holiday(date=new.date, name=new.name.strip())
    holidays.check_new(row, among=models.Holiday.objects.all(), now=turn.now, findings=Findings())
    row.save()
    _save(turn, RiskSettings.current())
    turn.audit("settlement_holiday.created", actor=actor.code, subject=row.date, new=show_holiday(row))
    return row


def delete_holiday(turn: Turn, *, actor: Caller, holiday_id: int) -> models.Holiday:
    require(turn, actor, Right.OPERATE)
    row = find_holiday(holiday_id)
    models.Holiday.objects.filter(id=holiday_id).delete()
    _save(turn, RiskSettings.current())
    turn.audit("settlement_holiday.deleted", actor=actor.code, subject=row.date, old=show_holiday(row))
    return row


def find_holiday(holiday_id: int) -> models.Holiday:
    if row := models.Holiday.objects.filter(id=holiday_id).first():
        return row
    raise refusals.UNKNOWN_HOLIDAY(holiday=holiday_id)


def _save(turn: Turn, row: RiskSettings) -> None:
    """A change looks forward only: it neither causes a reset for a time gone by, nor drops one that is overdue."""
    if turn.reference(RiskPolicy).next_reset_at > turn.now:
        row.calendar_changed_at = turn.now
    row.save()
    turn.reference_changed(RiskPolicy)
