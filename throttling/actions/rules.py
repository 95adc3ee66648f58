"""Changing members' rules."""

from dataclasses import asdict

from msgspec import structs

from base.errors import INVALID_FIELD
from journal.turn import Turn
from members.directory import Caller, Directory, require
from members.roles import Right
from throttling.models import MemberRule
from throttling.rule import Rule
from throttling.rulebook import Rulebook
from throttling.shapes import ThrottlingRules

DEFAULT_BUCKET = {"short": 1, "long": 900}


def set_rules(turn: Turn, *, actor: Caller, member: str, rules: ThrottlingRules) -> dict[str, Rule]:
    require(turn, actor, Right.OPERATE)
    turn.reference(Directory).check_member(member)
    new = {}
    for name, sent in structs.asdict(rules).items():
        if sent:
            bucket = DEFAULT_BUCKET[name] if sent.bucket is None else sent.bucket
            new[name] = Rule(**structs.asdict(sent) | {"bucket": bucket})
            if fault := new[name].fault():
                raise INVALID_FIELD(field=f"{name}.{fault[0]}", cause=fault[1])
    old = turn.reference(Rulebook).of(member)
    MemberRule.objects.filter(member=member).delete()
    MemberRule.objects.bulk_create(MemberRule(member_id=member, name=n, **asdict(rule)) for n, rule in new.items())
    turn.audit("throttling.rules_set", actor=actor.code, subject=member, old=old, new=new)
    turn.reference_changed(Rulebook)
    return new
