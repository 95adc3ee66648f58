"""Changing members' rules: one member's, one rule of many, what a file says, or the defaults for new members."""

from collections.abc import Collection, Mapping
from dataclasses import asdict, fields
from operator import attrgetter
from typing import Annotated, Literal, NamedTuple, TypeAlias

import msgspec
from msgspec import structs

from base.errors import INVALID_FIELD, Findings
from base.wire import Input, Label
from imports import refusals
from journal.table import Table
from journal.turn import Turn
from members.directory import Caller, Directory, require
from members.revisions import fingerprint
from members.roles import Right
from throttling.models import MemberRule, Settings
from throttling.rule import Rule
from throttling.rulebook import Rulebook
from throttling.schemas import ThrottlingRule, ThrottlingRules

MAX_MEMBERS_NAMED = 10_000
DEFAULTS_SET = "throttling.default_rules_set"
FIELDS = [field.name for field in fields(Rule)]
_values = attrgetter(*FIELDS)
_ROWS = Table(MemberRule, ("member_id", "name", *FIELDS))

Rules: TypeAlias = dict[str, Rule]


class RuleForMany(Input, frozen=True):
    """Each member's other rule stays as it is."""

    name: Literal["short", "long"]
    rule: Annotated[ThrottlingRule | None, msgspec.Meta(description="Null removes the rule.")]
    members: Annotated[list[Label], msgspec.Meta(min_length=1, max_length=MAX_MEMBERS_NAMED)] | Literal["all"]


class Change(NamedTuple):
    member: str
    old: Rules
    new: Rules


def set_rules(turn: Turn, *, actor: Caller, member: str, rules: ThrottlingRules) -> Rules:
    require(turn, actor, Right.OPERATE)
    turn.reference(Directory).check_member(member)
    rulebook = turn.reference(Rulebook)
    new = _checked_both(rules, Settings.current())
    _store(turn, actor, differing(rulebook, {member: new}))
    return new


def set_default_rules(turn: Turn, *, actor: Caller, rules: ThrottlingRules) -> Rules:
    """Replace the rules that a new member gets. The existing members keep theirs."""
    require(turn, actor, Right.OPERATE)
    settings = Settings.current()
    old = settings.rules_for_new_members
    new = _checked_both(rules, settings)
    if new != old:
        settings.default_rules = {name: asdict(rule) for name, rule in new.items()}
        settings.save()
        turn.audit(DEFAULTS_SET, actor=actor.code, subject="throttling", old=old, new=new)
    return new


def give_default_rules(turn: Turn, members: Collection[str]) -> None:
    """Give the default rules to members that this turn has created. The audit trail has what the defaults were."""
    if members:
        _insert(turn, dict.fromkeys(members, Settings.current().rules_for_new_members))


def apply_rule(turn: Turn, *, actor: Caller, sent: RuleForMany, shown: str | None = None) -> list[Change]:
    """`shown` is the fingerprint of the changes that a preview gave."""
    require(turn, actor, Right.OPERATE)
    changes = changes_for(turn.reference(Directory), turn.reference(Rulebook), sent)
    if shown not in (None, fingerprint(changes)):
        raise refusals.STALE_PREVIEW()
    _store(turn, actor, changes)
    return changes


def import_rules(turn: Turn, *, actor: Caller, changes: list[Change]) -> None:
    """Store the changes of a file's plan, which this turn has found to hold still."""
    require(turn, actor, Right.OPERATE)
    _store(turn, actor, changes)


def changes_for(directory: Directory, rulebook: Rulebook, sent: RuleForMany) -> list[Change]:
    rule = {sent.name: checked(sent.name, sent.rule, Settings.current(), prefix="rule.")} if sent.rule else {}
    wanted = {}
    for member in sorted(directory.member_is_active if sent.members == "all" else sent.members):
        directory.check_member(member, field="members")
        wanted[member] = {name: kept for name, kept in rulebook.of(member).items() if name != sent.name} | rule
    return differing(rulebook, wanted)


def checked(name: str, sent: ThrottlingRule, settings: Settings, *, prefix: str) -> Rule:
    """The rule with its bucket, or a refusal that names each faulty field, after `prefix`, and its bound."""
    bucket = settings.bucket_of(name) if sent.bucket is None else sent.bucket
    rule = Rule(**structs.asdict(sent) | {"bucket": bucket})
    findings = Findings()
    for field, cause in rule.faults():
        findings.note(INVALID_FIELD(field=prefix + field, cause=cause))
    findings.refuse_any()
    return rule


def differing(rulebook: Rulebook, wanted: Mapping[str, Rules]) -> list[Change]:
    return [Change(member, rulebook.of(member), new) for member, new in wanted.items() if new != rulebook.of(member)]


def _checked_both(rules: ThrottlingRules, settings: Settings) -> Rules:
    new, findings = {}, Findings()
    for name, sent in structs.asdict(rules).items():
        if sent:
            with findings:
                new[name] = checked(name, sent, settings, prefix=f"{name}.")
    findings.refuse_any()
    return new


def _store(turn: Turn, actor: Caller, changes: list[Change]) -> None:
    if not changes:
        return
    MemberRule.objects.filter(member__in=[change.member for change in changes]).delete()
    _insert(turn, {member: new for member, _, new in changes})
    for member, old, new in changes:
        turn.audit("throttling.rules_set", actor=actor.code, subject=member, old=old, new=new)


def _insert(turn: Turn, by_member: Mapping[str, Rules]) -> None:
    _ROWS.write([(member, name, *_values(rule)) for member, own in by_member.items() for name, rule in own.items()])
    turn.reference_changed(Rulebook)
