"""An immutable copy of every member's throttling rules."""

from dataclasses import dataclass, fields
from typing import Self

from throttling.models import MemberRule
from throttling.rule import Rule


@dataclass(frozen=True)
class Rulebook:
    by_member: dict[str, dict[str, Rule]]

    @classmethod
    def load(cls) -> Self:
        by_member: dict[str, dict[str, Rule]] = {}
        for row in MemberRule.objects.all():
            rule = Rule(**{field.name: getattr(row, field.name) for field in fields(Rule)})
            by_member.setdefault(row.member_id, {})[row.name] = rule
        return cls(by_member)

    def of(self, member: str) -> dict[str, Rule]:
        return self.by_member.get(member, {})
