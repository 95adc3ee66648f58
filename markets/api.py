"""Halts. Areas, products and contracts are in `reference/api.py`."""

from datetime import datetime

import msgspec
from rest_framework.request import Request
from rest_framework.response import Response

from base.openapi import describe
from base.rest import Page, PageQuery, paged, query_of
from base.services import service
from base.wire import Id, parse
from journal.journal import Journal
from markets import halts, models, pending
from markets.halts import HaltTarget
from members.access import Endpoint
from members.roles import Right


class Halt(msgspec.Struct):
    """A halted contract is listed once for each of its areas."""

    scope: str
    area: str | None
    contract: int | None
    at: datetime


class Halts(Endpoint):
    rights = {"GET": Right.READ_MARKET, "POST": Right.OPERATE}

    @describe("list_halts", "The halts in force", tag="Halts", query=PageQuery, answers={200: Page[Halt]})
    def get(self, request: Request) -> Response:
        return paged(request, query_of(request, PageQuery), models.Halt.objects.all(), by=["id"], show=_show_halt)

    @describe(
        "halt",
        "Halt the market, an area or a contract, and hibernate its orders",
        tag="Halts",
        body=HaltTarget,
        example={"scope": "area", "area": "GB"},
        answers={200: HaltTarget},
    )
    def post(self, request: Request) -> Response:
        target = parse(request.body, HaltTarget)
        with service(Journal).turn() as turn:
            halts.halt(turn, actor=self.caller, target=target)
        return Response(target)


class Resume(Endpoint):
    rights = {"POST": Right.OPERATE}

    @describe(
        "resume",
        "Lift a halt; its orders stay hibernated",
        tag="Halts",
        body=HaltTarget,
        example={"scope": "area", "area": "GB"},
        answers={200: HaltTarget},
    )
    def post(self, request: Request) -> Response:
        target = parse(request.body, HaltTarget)
        with service(Journal).turn() as turn:
            halts.resume(turn, actor=self.caller, target=target)
        return Response(target)


class Pending(Endpoint):
    rights = {"GET": Right.READ_MARKET, "POST": Right.OPERATE}

    @describe(
        "list_pending_switches",
        "The halts and resumptions that are scheduled",
        tag="Halts",
        query=PageQuery,
        answers={200: Page[pending.Switch]},
    )
    def get(self, request: Request) -> Response:
        rows = models.PendingSwitch.objects.all()
        return paged(request, query_of(request, PageQuery), rows, by=["at", "id"], show=pending.show)

    @describe(
        "schedule_switch",
        "Halt or resume at an instant",
        tag="Halts",
        body=pending.NewSwitch,
        example={"action": "halt", "scope": "area", "area": "GB", "at": "2040-01-01T22:00:00+01:00"},
        answers={201: pending.Switch},
    )
    def post(self, request: Request) -> Response:
        new = parse(request.body, pending.NewSwitch)
        with service(Journal).turn() as turn:
            row = pending.schedule(turn, actor=self.caller, new=new)
        return Response(pending.show(row), 201)


class OnePending(Endpoint):
    rights = {"DELETE": Right.OPERATE}

    @describe("abandon_switch", "Call it off", tag="Halts", path={"switch_id": Id}, answers={200: pending.Switch})
    def delete(self, request: Request, switch_id: int) -> Response:
        with service(Journal).turn() as turn:
            row = pending.abandon(turn, actor=self.caller, switch_id=switch_id)
        return Response(pending.show(row))


def _show_halt(row: models.Halt) -> Halt:
    return Halt(row.scope, row.area_id, row.contract_id, row.at)
