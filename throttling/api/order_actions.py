from rest_framework.request import Request
from rest_framework.response import Response

from base.openapi import describe
from base.services import service
from base.wire import parse
from journal.journal import Journal
from members.roles import Right
from throttling.actions.order_actions import ThrottlingActions, ThrottlingActionsChange, actions_of, set_actions
from throttling.api.status import OfMember, StatusQuery


class Actions(OfMember):
    rights = {"GET": Right.READ_ORDERS, "PUT": Right.TRADE}

    @describe(
        "get_throttling_order_actions",
        "What a restriction does to open orders; an operator names the member",
        tag="Throttling",
        query=StatusQuery,
        answers={200: ThrottlingActions},
    )
    def get(self, request: Request) -> Response:
        return Response(actions_of(self.caller, self.member_asked_for(request)))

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
