from dataclasses import asdict
from typing import Annotated

import msgspec
from rest_framework.response import Response

from base.services import service
from base.transfers import ExportQuery
from imports.api import file_endpoint
from members.directory import Directory
from members.endpoints import Describer, Endpoint
from members.revisions import IF_MATCH, check_if_match, with_etag
from members.roles import Right
from throttling import files
from throttling.actions.rules import RuleForMany, apply_rule, set_default_rules, set_rules
from throttling.gate.gate import Gate
from throttling.models import Settings
from throttling.rule import Rule
from throttling.rulebook import Rulebook
from throttling.schemas import ThrottlingRule, ThrottlingRules

describe = Describer("Throttling")


class AppliedRule(msgspec.Struct):
    changed: Annotated[list[str], msgspec.Meta(description="The members whose rule was different.")]


class MemberRules(Endpoint):
    @describe("get_throttling_rules", "A member's rules", Right.SUPERVISE, answers={200: ThrottlingRules})
    def get(self, member: str) -> Response:
        self.references[Directory].check_member(member)
        return with_etag(_show(self.references[Rulebook].of(member)))

    @describe(
        "set_throttling_rules",
        "Replace a member's rules",
        Right.OPERATE,
        example={"short": {"window": 10, "l1": 100, "l2": 200, "tolerance": 5, "cooldown": 5}, "long": None},
        answers={200: ThrottlingRules},
        headers=IF_MATCH,
    )
    def put(self, member: str, body: ThrottlingRules) -> Response:
        with self.journal.turn() as turn:
            check_if_match(self.request, _show(turn.reference(Rulebook).of(member)), f"the rules of {member}")
            rules = set_rules(turn, actor=self.caller, member=member, rules=body)
        service(Gate).tick()
        return with_etag(_show(rules))


class DefaultRules(Endpoint):
    @describe(
        "get_default_throttling_rules",
        "The rules that a new member gets",
        Right.SUPERVISE,
        answers={200: ThrottlingRules},
    )
    def get(self) -> Response:
        return with_etag(_show(Settings.current().rules_for_new_members))

    @describe(
        "set_default_throttling_rules",
        "Replace the rules that a new member gets; existing members keep theirs",
        Right.OPERATE,
        example={"short": {"window": 10, "l1": 100, "l2": 200, "tolerance": 5, "cooldown": 5}, "long": None},
        answers={200: ThrottlingRules},
        headers=IF_MATCH,
    )
    def put(self, body: ThrottlingRules) -> Response:
        with self.journal.turn() as turn:
            check_if_match(self.request, _show(Settings.current().rules_for_new_members), "the default rules")
            rules = set_default_rules(turn, actor=self.caller, rules=body)
        return with_etag(_show(rules))


class ApplyRule(Endpoint):
    @describe(
        "apply_throttling_rule",
        "Set or remove one rule of many members, or of all",
        Right.OPERATE,
        example={
            "name": "short",
            "rule": {"window": 10, "l1": 100, "l2": 200, "tolerance": 5, "cooldown": 5},
            "members": ["TM001", "TM002"],
        },
    )
    def post(self, body: RuleForMany) -> AppliedRule:
        changes = self.run(apply_rule, actor=self.caller, sent=body)
        service(Gate).tick()
        return AppliedRule([change.member for change in changes])


def _export(view: Endpoint, query: ExportQuery) -> bytes:
    return files.export(view.references[Rulebook], sorted(view.references[Directory].member_is_active), query.type)


RulesFile = file_endpoint(files.IMPORT, "throttling rules", export=_export, does="Set and remove")


def _show(rules: dict[str, Rule]) -> ThrottlingRules:
    return ThrottlingRules(**{name: ThrottlingRule(**asdict(rule)) for name, rule in rules.items()})
