from datetime import date, datetime, time

import msgspec
from django.conf import settings as configured

from base.rest import Page, PageQuery
from base.wire import Id, Weekday
from members.endpoints import Describer, Endpoint
from members.roles import Right
from risk import models
from risk.actions import resets, settings
from risk.actions.settings import Holiday, NewHoliday, RiskSettingsChange, show_holiday
from risk.policy import RiskPolicy

describe = Describer("Risk")


class RiskSettings(msgspec.Struct):
    reset_time: time
    weekdays: tuple[Weekday, ...]
    max_internal_limits: int
    revision: int
    max_external_limits: int
    time_zone: str
    last_reset_at: datetime | None
    next_reset_at: datetime


class Reset(msgspec.Struct):
    at: datetime
    day: date


class Settings(Endpoint):
    @describe("get_risk_settings", "The settlement calendar and the numbers of limits", Right.READ_CASH)
    def get(self) -> RiskSettings:
        with self.journal.reading() as references:
            return _show(models.RiskSettings.current(), references[RiskPolicy])

    @describe(
        "change_risk_settings",
        "Change when limits are reset, or how many may be internal",
        Right.OPERATE,
        example={"reset_time": "06:00:00", "weekdays": ["MON", "TUE", "WED", "THU", "FRI"]},
    )
    def patch(self, body: RiskSettingsChange) -> RiskSettings:
        with self.journal.turn() as turn:
            return _show(settings.change_settings(turn, actor=self.caller, change=body), turn.reference(RiskPolicy))


class Holidays(Endpoint):
    @describe("list_holidays", "The days with no limit reset", Right.READ_CASH)
    def get(self, query: PageQuery) -> Page[Holiday]:
        return self.paged(query, models.Holiday.objects.all(), by=["date"], show=show_holiday)

    @describe(
        "create_holiday",
        "Leave a day's reset out",
        Right.OPERATE,
        example={"date": "2040-12-25", "name": "Christmas Day"},
        status=201,
    )
    def post(self, body: NewHoliday) -> Holiday:
        return show_holiday(self.run(settings.add_holiday, actor=self.caller, new=body))


class OneHoliday(Endpoint):
    @describe("delete_holiday", "Delete a holiday", Right.OPERATE)
    def delete(self, holiday_id: Id) -> Holiday:
        return show_holiday(self.run(settings.delete_holiday, actor=self.caller, holiday_id=holiday_id))


class Resets(Endpoint):
    @describe("reset_cash_limits", "Reset the limits now", Right.OPERATE, tag="Cash")
    def post(self) -> Reset:
        reset = self.run(resets.reset_limits, actor=self.caller)
        return Reset(reset.at, reset.day)


def _show(row: models.RiskSettings, policy: RiskPolicy) -> RiskSettings:
    return RiskSettings(
        **msgspec.structs.asdict(settings.as_change(row)),
        max_external_limits=policy.max_limits["external"],
        time_zone=configured.TIME_ZONE,
        last_reset_at=policy.last_reset_at,
        next_reset_at=policy.next_reset_at,
    )
