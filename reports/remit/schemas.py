"""The routes under `remit/` take and give these shapes."""

from datetime import date
from typing import Annotated, Literal

import msgspec
from msgspec import Meta

from base.wire import Label

_LACKS = {
    "exchange": "The exchange has no ACER code, LEI or EIC",
    "market_place": "The exchange has no MIC, LEI or ACER code to name it as a market place",
    "member": "Member {} has no ACER code, LEI or EIC",
    "delivery_area": "The delivery area {} has no EIC",
    "bidding_level": "The bidding level {} has no delivery area",
}


class RemitQuery(msgspec.Struct, frozen=True):
    member: Annotated[Label | None, Meta(description="By default, every member that you see.")] = None


class MissingIdentity(msgspec.Struct, frozen=True, order=True):
    kind: Literal["exchange", "market_place", "member", "delivery_area", "bidding_level"]
    code: str = ""

    @property
    def sentence(self) -> str:
        return f"{_LACKS[self.kind].format(self.code)}."


class RemitSummary(msgspec.Struct):
    day: date
    member: Annotated[str | None, Meta(description="Null for the whole exchange.")]
    is_provisional: Annotated[bool, Meta(description="The day has not ended.")]
    missing: Annotated[list[MissingIdentity], Meta(description="Their records have a placeholder for the code.")]
    gaps: Annotated[list[str], Meta(description="Each says why the file may lack records.")]
