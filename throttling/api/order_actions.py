from rest_framework.request import Request
from rest_framework.response import Response

from base.errors import MISSING_FIELD
from base.openapi import describe
from base.rest import query_of
from base.services import service
from base.wire import parse
from journal.journal import Journal
from members.access import Endpoint
from members.directory import Directory
from members.roles import Right
from messages import refusals
from throttling.actions.order_actions import ThrottlingActions, ThrottlingActionsChange, actions_of, set_actions
from throttling.api.status import StatusQuery


class Actions(Endpoint):
    rights = {"GET": Right.READ_ORDERS, "PUT": Right.TRADE}

    @describe(
        "get_throttling_order_actions",
        "What a restriction does to open orders; an operator names the member",
        tag="Throttling",
        query=StatusQuery,
        answers={200: ThrottlingActions},
    )
    def get(self, request: Request) -> Response:
        member = query_of(request, StatusQuery).member or self.caller.member
        if not member:
            raise MISSING_FIELD(field="member")
        if not self.caller.sees(member):
            raise refusals.UNKNOWN_MEMBER(field="member", member=member)
        self.references[Directory].check_member(member, field="member")
        return Response(actions_of(self.caller, member))

    @describe(
        "set_throttling_order_actions",
        "Choose what a restriction does to open orders",
        tag="Throttling",
        body=ThrottlingActionsChange,
        example={"user_action": "HIBE_USER_ORDERS"},
        answers={200: ThrottlingActions},
    )
    def put(self, request: Request) -> Response:
        change = parse(request.body, ThrottlingActionsChange)
        with service(Journal).turn() as turn:
            actions = set_actions(turn, actor=self.caller, change=change)
        return Response(actions)
