"""The share of its limit at which each member is warned."""

from dataclasses import dataclass
from typing import Self

from risk.models import CashWarning


@dataclass(frozen=True)
class CashWarnings:
    """Traders change these themselves, so they are reference data of their own, which is quick to reload."""

    percent: dict[str, int]

    @classmethod
    def load(cls) -> Self:
        return cls(dict(CashWarning.objects.values_list("member", "percent")))
