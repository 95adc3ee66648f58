"""Halts. Areas, products and contracts are in `reference/api.py`."""

from datetime import datetime

import msgspec

from base.rest import Page, PageQuery
from base.wire import Id
from markets import halts, models, pending
from markets.halts import HaltTarget
from members.endpoints import Describer, Endpoint
from members.roles import Right

describe = Describer("Halts")


class Halt(msgspec.Struct):
    """A halted contract is listed once for each of its areas."""

    scope: str
    area: str | None
    contract: int | None
    at: datetime


class Halts(Endpoint):
    @describe("list_halts", "The halts in force", Right.READ_MARKET)
    def get(self, query: PageQuery) -> Page[Halt]:
        return self.paged(query, models.Halt.objects.all(), by=["id"], show=_show_halt)

    @describe(
        "halt",
        "Halt the market, an area or a contract, and hibernate its orders",
        Right.OPERATE,
        example={"scope": "area", "area": "GB"},
    )
    def post(self, body: HaltTarget) -> HaltTarget:
        self.run(halts.halt, actor=self.caller, target=body)
        return body


class Resume(Endpoint):
    @describe(
        "resume", "Lift a halt; its orders stay hibernated", Right.OPERATE, example={"scope": "area", "area": "GB"}
    )
    def post(self, body: halts.Resumption) -> halts.Resumption:
        self.run(halts.resume, actor=self.caller, target=body)
        return body


class Pending(Endpoint):
    @describe("list_pending_switches", "The halts and resumptions that are scheduled", Right.READ_MARKET)
    def get(self, query: PageQuery) -> Page[pending.Switch]:
        rows = models.PendingSwitch.objects.all()
        return self.paged(query, rows, by=["at", "id"], show=pending.show)

    @describe(
        "schedule_switch",
        "Halt or resume at an instant",
        Right.OPERATE,
        example={"action": "halt", "scope": "area", "area": "GB", "at": "2040-01-01T22:00:00+01:00"},
        status=201,
    )
    def post(self, body: pending.NewSwitch) -> pending.Switch:
        return pending.show(self.run(pending.schedule, actor=self.caller, new=body))


class OnePending(Endpoint):
    @describe("abandon_switch", "Call it off", Right.OPERATE)
    def delete(self, switch_id: Id) -> pending.Switch:
        return pending.show(self.run(pending.abandon, actor=self.caller, switch_id=switch_id))


def _show_halt(row: models.Halt) -> Halt:
    return Halt(row.scope, row.area_id, row.contract_id, row.at)
