from rest_framework.request import Request
from rest_framework.response import Response

from base.openapi import describe
from base.rest import Page, PageQuery, given, paged, query_of
from base.services import service
from base.wire import Id, Label, parse
from journal.journal import Journal
from members.access import Endpoint
from members.directory import Directory
from members.roles import Right
from risk import queries
from risk.actions import volume_limits
from risk.actions.volume_limits import NewVolumeLimit, VolumeLimitChange
from risk.shapes import VolumeLimit, show_volume_limit

TAG = "Risk"
ONE = {"tag": TAG, "path": {"limit_id": Id}, "answers": {200: VolumeLimit}}


class VolumeLimitQuery(PageQuery, frozen=True):
    member: Label | None = None
    product: Label | None = None


class VolumeLimits(Endpoint):
    rights = {"GET": Right.READ_CASH, "POST": Right.OPERATE}

    @describe(
        "list_volume_limits",
        "Volume and commodity limits; a member's include those for each member",
        tag=TAG,
        query=VolumeLimitQuery,
        answers={200: Page[VolumeLimit]},
    )
    def get(self, request: Request) -> Response:
        query = query_of(request, VolumeLimitQuery)
        member = queries.member_asked_for(self.references[Directory], self.caller, query.member)
        rows = queries.volume_limits_seen_by(member or "").filter(**given(product__name=query.product))
        return paged(request, query, rows, by=["id"], show=show_volume_limit)

    @describe(
        "create_volume_limit",
        "Limit the orders in a product, for each member or for one",
        tag=TAG,
        body=NewVolumeLimit,
        example={"product": "Intraday_Hour_Power", "member": "TM001", "max_quantity": "50", "max_position": "400"},
        answers={201: VolumeLimit},
    )
    def post(self, request: Request) -> Response:
        new = parse(request.body, NewVolumeLimit)
        with service(Journal).turn() as turn:
            row = volume_limits.create_volume_limit(turn, actor=self.caller, new=new)
        return Response(show_volume_limit(row), 201)


class OneVolumeLimit(Endpoint):
    rights = {"GET": Right.READ_CASH, "PATCH": Right.OPERATE, "DELETE": Right.OPERATE}

    @describe("get_volume_limit", "One volume limit", **ONE)
    def get(self, request: Request, limit_id: int) -> Response:
        return Response(show_volume_limit(queries.find_volume_limit(limit_id, seen_by=self.caller.member)))

    @describe(
        "change_volume_limit",
        "Change a volume limit",
        body=VolumeLimitChange,
        example={"max_amount": "25000.00"},
        **ONE,
    )
    def patch(self, request: Request, limit_id: int) -> Response:
        change = parse(request.body, VolumeLimitChange)
        with service(Journal).turn() as turn:
            row = volume_limits.change_volume_limit(turn, actor=self.caller, limit_id=limit_id, change=change)
        return Response(show_volume_limit(row))

    @describe("delete_volume_limit", "Delete a volume limit", **ONE)
    def delete(self, request: Request, limit_id: int) -> Response:
        with service(Journal).turn() as turn:
            row = volume_limits.delete_volume_limit(turn, actor=self.caller, limit_id=limit_id)
        return Response(show_volume_limit(row))
