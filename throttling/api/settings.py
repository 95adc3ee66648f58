import msgspec
from rest_framework.request import Request
from rest_framework.response import Response

from base.openapi import describe
from base.services import service
from base.wire import parse
from journal.journal import Journal
from members.access import Endpoint
from members.roles import Right
from throttling.actions.settings import Bucket, Threshold, ThrottlingSettingsChange, change_settings
from throttling.gate import Gate
from throttling.models import Settings


class ThrottlingSettings(msgspec.Struct):
    short_bucket: Bucket
    long_bucket: Bucket
    pass_through: bool
    suspension_threshold: Threshold | None
    revision: int


class ExchangeSettings(Endpoint):
    rights = {"GET": Right.SUPERVISE, "PATCH": Right.OPERATE}

    @describe("get_throttling_settings", "The throttling settings", tag="Throttling", answers={200: ThrottlingSettings})
    def get(self, request: Request) -> Response:
        return _show(Settings.current())

    @describe(
        "change_throttling_settings",
        "Change the buckets, pass-through or the threshold of protective suspension",
        tag="Throttling",
        body=ThrottlingSettingsChange,
        example={"suspension_threshold": 1000},
        answers={200: ThrottlingSettings},
    )
    def patch(self, request: Request) -> Response:
        change = parse(request.body, ThrottlingSettingsChange)
        with service(Journal).turn() as turn:
            settings = change_settings(turn, actor=self.caller, change=change)
        service(Gate).tick()
        return _show(settings)


def _show(settings: Settings) -> Response:
    return Response(msgspec.convert(settings, ThrottlingSettings, from_attributes=True))
