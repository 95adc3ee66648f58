import msgspec
from rest_framework.request import Request
from rest_framework.response import Response

from base.errors import MISSING_FIELD
from base.openapi import describe
from base.rest import query_of
from base.services import service
from base.wire import Label
from members.access import Endpoint
from members.directory import Directory
from members.roles import Right
from messages import refusals
from throttling.gate import Gate
from throttling.shapes import ThrottlingStatus


class StatusQuery(msgspec.Struct):
    member: Label | None = None


class OfMember(Endpoint):
    def member_asked_for(self, request: Request) -> str:
        """A trader's own member, or the one that an operator names."""
        member = query_of(request, StatusQuery).member or self.caller.member
        if not member:
            raise MISSING_FIELD(field="member")
        if not self.caller.sees(member):
            raise refusals.UNKNOWN_MEMBER(field="member", member=member)
        self.references[Directory].check_member(member, field="member")
        return member


class Status(OfMember):
    rights = {"GET": Right.READ_ORDERS}

    @describe(
        "get_throttling",
        "The member's status and load; an operator names the member",
        tag="Throttling",
        query=StatusQuery,
        answers={200: ThrottlingStatus},
    )
    def get(self, request: Request) -> Response:
        return Response(service(Gate).status(self.member_asked_for(request)))
