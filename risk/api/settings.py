from datetime import date, datetime, time
from functools import partial

import msgspec
from django.conf import settings as configured
from rest_framework.request import Request
from rest_framework.response import Response

from base.openapi import describe
from base.rest import Page, PageQuery, paged, query_of
from base.services import service
from base.wire import Id, Weekday, parse
from journal import preparing
from journal.journal import Journal
from members.access import Endpoint
from members.roles import Right
from risk import models
from risk.actions import resets, settings
from risk.actions.settings import Holiday, NewHoliday, RiskSettingsChange, show_holiday
from risk.policy import RiskPolicy

TAG = "Risk"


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
    rights = {"GET": Right.READ_CASH, "PATCH": Right.OPERATE}

    @describe(
        "get_risk_settings", "The settlement calendar and the numbers of limits", tag=TAG, answers={200: RiskSettings}
    )
    def get(self, request: Request) -> Response:
        with service(Journal).reading() as references:
            return Response(_show(models.RiskSettings.current(), references[RiskPolicy]))

    @describe(
        "change_risk_settings",
        "Change when limits are reset, or how many may be internal",
        tag=TAG,
        body=RiskSettingsChange,
        example={"reset_time": "06:00:00", "weekdays": ["MON", "TUE", "WED", "THU", "FRI"]},
        answers={200: RiskSettings},
    )
    def patch(self, request: Request) -> Response:
        change = parse(request.body, RiskSettingsChange)
        with service(Journal).turn() as turn:
            shown = _show(settings.change_settings(turn, actor=self.caller, change=change), turn.reference(RiskPolicy))
        return Response(shown)


class Holidays(Endpoint):
    rights = {"GET": Right.READ_CASH, "POST": Right.OPERATE}

    @describe("list_holidays", "The days with no limit reset", tag=TAG, query=PageQuery, answers={200: Page[Holiday]})
    def get(self, request: Request) -> Response:
        return paged(
            request, query_of(request, PageQuery), models.Holiday.objects.all(), by=["date"], show=show_holiday
        )

    @describe(
        "create_holiday",
        "Leave a day's reset out",
        tag=TAG,
        body=NewHoliday,
        example={"date": "2040-12-25", "name": "Christmas Day"},
        answers={201: Holiday},
    )
    def post(self, request: Request) -> Response:
        new = parse(request.body, NewHoliday)
        with service(Journal).turn() as turn:
            row = settings.add_holiday(turn, actor=self.caller, new=new)
        return Response(show_holiday(row), 201)


class OneHoliday(Endpoint):
    rights = {"DELETE": Right.OPERATE}

    @describe("delete_holiday", "Delete a holiday", tag=TAG, path={"holiday_id": Id}, answers={200: Holiday})
    def delete(self, request: Request, holiday_id: int) -> Response:
        with service(Journal).turn() as turn:
            row = settings.delete_holiday(turn, actor=self.caller, holiday_id=holiday_id)
        return Response(show_holiday(row))


class Resets(Endpoint):
    rights = {"POST": Right.OPERATE}

    @describe("reset_cash_limits", "Reset the limits now", tag="Cash", answers={200: Reset})
    def post(self, request: Request) -> Response:
        reset = preparing.run(service(Journal), partial(resets.reset_limits, actor=self.caller))
        return Response(Reset(reset.at, reset.day))


def _show(row: models.RiskSettings, policy: RiskPolicy) -> RiskSettings:
    return RiskSettings(
        **msgspec.structs.asdict(settings.as_change(row)),
        max_external_limits=policy.max_limits["external"],
        time_zone=configured.TIME_ZONE,
        last_reset_at=policy.last_reset_at,
        next_reset_at=policy.next_reset_at,
    )
