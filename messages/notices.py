"""What the exchange announces. Ids and keys below 9000 are DFS200's; the wording is ours."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

Severity: TypeAlias = Literal["info", "warning", "critical"]


@dataclass(frozen=True)
class Kind:
    id: int
    key: str
    severity: Severity
    wording: str


CONTRACT_CLOSED = Kind(74, "x_contract_closed", "info", "{product} {contract} has closed.")
BREACH_FOR_MEMBER = Kind(
    158,
    "cash_limit_breached_member",
    "critical",
    "Your current limit is {current} {currency}. All your {currency} orders are hibernated.",
)
BREACH_FOR_OPERATORS = Kind(
    159,
    "cash_limit_breached_admin",
    "critical",
    "Member {member} is at {current} {currency}. All its {currency} orders are hibernated.",
)
THROTTLING_WARNING = Kind(
    9001,
    "throttling_warning",
    "warning",
    "Member {member} has reached L1, and is restricted at {until} unless its load falls.",
)
THROTTLING_RESTRICTED = Kind(
    9002, "throttling_restricted", "critical", "Member {member} is restricted until {until} at the earliest."
)
THROTTLING_CLEARED = Kind(9003, "throttling_cleared", "info", "Member {member} is no longer warned or restricted.")
LIMITS_RESET = Kind(9010, "cash_limits_reset", "info", "Cash limits were reset for {day}.")
DUE_ITEM_FAILED = Kind(
    9020,
    "scheduled_work_failed",
    "critical",
    "The exchange could not {name}. It keeps trying; the server's log has the cause.",
)
