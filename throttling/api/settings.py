import msgspec

from base.services import service
from members.endpoints import Describer, Endpoint
from members.roles import Right
from throttling.actions.settings import Bucket, Threshold, ThrottlingSettingsChange, change_settings
from throttling.gate.gate import Gate
from throttling.models import Settings

describe = Describer("Throttling")


class ThrottlingSettings(msgspec.Struct):
    short_bucket: Bucket
    long_bucket: Bucket
    pass_through: bool
    suspension_threshold: Threshold | None
    revision: int


class ExchangeSettings(Endpoint):
    @describe("get_throttling_settings", "The throttling settings", Right.SUPERVISE)
    def get(self) -> ThrottlingSettings:
        return _show(Settings.current())

    @describe(
        "change_throttling_settings",
        "Change the buckets, pass-through or the threshold of protective suspension",
        Right.OPERATE,
        example={"suspension_threshold": 1000},
    )
    def patch(self, body: ThrottlingSettingsChange) -> ThrottlingSettings:
        settings = self.run(change_settings, actor=self.caller, change=body)
        service(Gate).tick()
        return _show(settings)


def _show(settings: Settings) -> ThrottlingSettings:
    return msgspec.convert(settings, ThrottlingSettings, from_attributes=True)
