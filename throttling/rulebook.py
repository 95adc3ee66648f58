"""An immutable copy of every member's throttling rules, and of the exchange's settings for them."""

from dataclasses import dataclass, fields
from typing import Self

from journal.models import Head
from throttling.models import MemberRule, Settings
from throttling.rule import Rule


@dataclass(frozen=True)
class Rulebook:
    by_member: dict[str, dict[str, Rule]]
    pass_through: bool = False
    round: int = 0
    suspension_threshold: int | None = None
    epoch: str = ""
    """Keeps this exchange's counts in Redis apart from any other's."""

    @classmethod
    def load(cls) -> Self:
        by_member: dict[str, dict[str, Rule]] = {}
        for member, name, *values in MemberRule.objects.values_list("member", "name", *_FIELDS):
            by_member.setdefault(member, {})[name] = Rule(**dict(zip(_FIELDS, values, strict=True)))
        settings, epoch = Settings.current(), Head.objects.values_list("epoch", flat=True).first()
        return cls(by_member, settings.pass_through, settings.round, settings.suspension_threshold, epoch or "")

    def of(self, member: str) -> dict[str, Rule]:
        return self.by_member.get(member, {})


_FIELDS = [field.name for field in fields(Rule)]
