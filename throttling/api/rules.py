from dataclasses import asdict
from typing import Annotated

import msgspec
from django.http import HttpResponse
from rest_framework.request import Request
from rest_framework.response import Response

from base.openapi import FILE, describe
from base.rest import query_of, sent_file
from base.services import service
from base.transfers import ExportQuery, Imported, ImportQuery, download
from base.wire import parse
from journal.journal import Journal
from members.access import Endpoint
from members.directory import Directory
from members.roles import Right
from throttling import files
from throttling.actions.rules import RuleForMany, apply_rule, import_rules, set_default_rules, set_rules
from throttling.gate import Gate
from throttling.models import Settings
from throttling.rule import Rule
from throttling.rulebook import Rulebook
from throttling.shapes import ThrottlingRule, ThrottlingRules


class AppliedRule(msgspec.Struct):
    changed: Annotated[list[str], msgspec.Meta(description="The members whose rule was different.")]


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


class DefaultRules(Endpoint):
    rights = {"GET": Right.SUPERVISE, "PUT": Right.OPERATE}

    @describe(
        "get_default_throttling_rules",
        "The rules that a new member gets",
        tag="Throttling",
        answers={200: ThrottlingRules},
    )
    def get(self, request: Request) -> Response:
        return Response(_show(Settings.current().rules_for_new_members))

    @describe(
        "set_default_throttling_rules",
        "Replace the rules that a new member gets; existing members keep theirs",
        tag="Throttling",
        body=ThrottlingRules,
        example={"short": {"window": 10, "l1": 100, "l2": 200, "tolerance": 5, "cooldown": 5}, "long": None},
        answers={200: ThrottlingRules},
    )
    def put(self, request: Request) -> Response:
        sent = parse(request.body, ThrottlingRules)
        with service(Journal).turn() as turn:
            rules = set_default_rules(turn, actor=self.caller, rules=sent)
        return Response(_show(rules))


class ApplyRule(Endpoint):
    rights = {"POST": Right.OPERATE}

    @describe(
        "apply_throttling_rule",
        "Set or remove one rule of many members, or of all",
        tag="Throttling",
        body=RuleForMany,
        example={
            "name": "short",
            "rule": {"window": 10, "l1": 100, "l2": 200, "tolerance": 5, "cooldown": 5},
            "members": ["TM001", "TM002"],
        },
        answers={200: AppliedRule},
    )
    def post(self, request: Request) -> Response:
        sent = parse(request.body, RuleForMany)
        with service(Journal).turn() as turn:
            changes = apply_rule(turn, actor=self.caller, sent=sent)
        service(Gate).tick()
        return Response(AppliedRule([change.member for change in changes]))


class RulesFile(Endpoint):
    rights = {"GET": Right.SUPERVISE, "POST": Right.OPERATE}

    @describe(
        "export_throttling_rules", "Export the throttling rules", tag="Files", query=ExportQuery, answers={200: FILE}
    )
    def get(self, request: Request) -> HttpResponse:
        file_format, members = query_of(request, ExportQuery).type, sorted(self.references[Directory].member_is_active)
        return download(files.NAME, file_format, files.export(self.references[Rulebook], members, file_format))

    @describe(
        "import_throttling_rules",
        "Set and remove throttling rules from a file: the body, or the multipart field `file`",
        tag="Files",
        query=ImportQuery,
        body=FILE,
        answers={200: Imported},
    )
    def post(self, request: Request) -> Response:
        is_preview = query_of(request, ImportQuery).preview
        plan = files.preview(self.references, sent_file(request))
        if not is_preview:
            with service(Journal).turn() as turn:
                import_rules(turn, actor=self.caller, changes=plan.changes)
            service(Gate).tick()
        return Response(plan.outcome)


def _show(rules: dict[str, Rule]) -> ThrottlingRules:
    return ThrottlingRules(**{name: ThrottlingRule(**asdict(rule)) for name, rule in rules.items()})
