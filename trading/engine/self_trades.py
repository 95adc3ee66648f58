"""Matching asks here which members prevent their own self-trades."""

from dataclasses import dataclass
from typing import Self

from members.models import Member


@dataclass(frozen=True)
class Preventions:
    """These members prevent self-trades. Traders switch that, so it is kept apart and is quick to reload."""

    members: frozenset[str]

    @classmethod
    def load(cls) -> Self:
        return cls(frozenset(Member.objects.filter(self_trade_prevention=True).values_list("code", flat=True)))
