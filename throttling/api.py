from dataclasses import asdict

import msgspec
from rest_framework.request import Request
from rest_framework.response import Response

from base.errors import MISSING_FIELD
from base.openapi import describe
from base.rest import query_of
from base.services import service
from base.wire import Label, parse
from journal.journal import Journal
from members.access import Endpoint
from members.directory import Directory
from members.roles import Right
from messages import refusals
from throttling.actions.rules import set_rules
from throttling.gate import Gate
from throttling.rule import Rule
from throttling.rulebook import Rulebook
from throttling.shapes import ThrottlingRule, ThrottlingRules, ThrottlingStatus


class StatusQuery(msgspec.Struct):
    member: Label | None = None


class Status(Endpoint):
    rights = {"GET": Right.READ_ORDERS}

    @describe(
        "get_throttling",
        "The member's status and load; an operator names the member",
        tag="Throttling",
        query=StatusQuery,
        answers={200: ThrottlingStatus},
    )
    def get(self, request: Request) -> Response:
        member = query_of(request, StatusQuery).member or self.caller.member
        if not member:
            raise MISSING_FIELD(field="member")
        if not self.caller.sees(member):
            raise refusals.UNKNOWN_MEMBER(field="member", member=member)
        self.references[Directory].check_member(member, field="member")
        return Response(service(Gate).status(member))


class MemberRules(Endpoint):
    rights = {"GET": Right.SUPERVISE, "PUT": Right.OPERATE}

    @describe(
        "get_throttling_rules",
        "A member's rules",
        tag="Throttling",
        path={"member": str},
        answers={200: ThrottlingRules},
    )
    def get(self, request: Request, member: str) -> Response:
        self.references[Directory].check_member(member)
        return Response(_show(self.references[Rulebook].of(member)))

    @describe(
        "set_throttling_rules",
        "Replace a member's rules",
        tag="Throttling",
        path={"member": str},
        body=ThrottlingRules,
        example={"short": {"window": 10, "l1": 100, "l2": 200, "tolerance": 5, "cooldown": 5}, "long": None},
        answers={200: ThrottlingRules},
    )
    def put(self, request: Request, member: str) -> Response:
        sent = parse(request.body, ThrottlingRules)
        with service(Journal).turn() as turn:
            rules = set_rules(turn, actor=self.caller, member=member, rules=sent)
        service(Gate).tick()
        return Response(_show(rules))


def _show(rules: dict[str, Rule]) -> ThrottlingRules:
    return ThrottlingRules(**{name: ThrottlingRule(**asdict(rule)) for name, rule in rules.items()})
