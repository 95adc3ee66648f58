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
    scope: str = ""
    """DFS200's audience, such as BALGRP_PRODUCT."""


CONTRACT_CLOSED = Kind(74, "x_contract_closed", "info", "{product} {contract} has closed.")
CONTRACT_MOVED = Kind(
    80, "contract_modified_wihout_phases", "warning", "{product} {contract} now trades from {opens} to {closes}."
)
CONTRACT_HALTED = Kind(83, "contract_hibernated", "critical", "{product} {contract} is halted in {areas}.")
CONTRACT_RESUMED = Kind(84, "contract_activated", "info", "{product} {contract} trades again in {areas}.")
CONTRACT_HALTED_BY = Kind(
    85, "x_contract_hibernated_private", "info", "{actor} has halted {product} {contract} in {areas}."
)
CONTRACT_RESUMED_BY = Kind(
    86, "x_contract_activated_private", "info", "{actor} has resumed {product} {contract} in {areas}."
)
TEXT_TO_EVERYONE = Kind(88, "supervisor_message", "info", "{text}")
TEXT_TO_MARKET_AREA = Kind(89, "supervisor_message", "info", "{text}")
MARKET_HALTED = Kind(91, "market_halt", "critical", "The market is halted, and all active orders are hibernated.")
MARKET_RESUMED = Kind(92, "market_go", "info", "The market trades again. Hibernated orders wait for their owners.")
MARKET_HALTED_BY = Kind(93, "x_market_halt_private", "info", "{actor} has halted the market.")
MARKET_RESUMED_BY = Kind(94, "x_market_go_private", "info", "{actor} has resumed the market.")
AREA_RESUMED = Kind(99, "tso_go", "info", "Delivery area {areas} trades again.")
AREA_RESUMED_BY = Kind(100, "x_tso_go_private", "info", "{actor} has resumed delivery area {areas}.")
AREA_HALTED = Kind(
    101, "tso_halt", "critical", "Delivery area {areas} is halted, and its active orders are hibernated."
)
AREA_HALTED_BY = Kind(103, "x_tso_halt_private", "info", "{actor} has halted delivery area {areas}.")
PRODUCT_CHANGED = Kind(110, "msg_product_updated", "info", "Product {product} was {change}.")
USER_SUSPENDED = Kind(113, "msg_suspend_private", "warning", "User {code} is suspended.")
USER_ACTIVATED = Kind(114, "msg_unsuspend_private", "info", "User {code} is active again.")
GROUP_SUSPENDED = Kind(
    115, "msg_bg_suspend_admin", "warning", "Balancing group {code} is suspended, and its orders are hibernated."
)
GROUP_ACTIVATED = Kind(116, "msg_bg_unsuspend_admin", "info", "Balancing group {code} is active again.")
MEMBER_SUSPENDED = Kind(
    117, "msg_member_suspend_admin", "critical", "Member {code} is suspended, and its orders are hibernated."
)
MEMBER_ACTIVATED = Kind(118, "msg_member_unsuspend_admin", "info", "Member {code} is active again.")
BREACH_FOR_MEMBER = Kind(
    158,
    "cash_limit_breached_member",
    "critical",
    "Your current limit fell to {current} {currency}. All your {currency} orders are hibernated.",
)
BREACH_FOR_OPERATORS = Kind(
    159,
    "cash_limit_breached_admin",
    "critical",
    "Member {member} fell to {current} {currency}. All its {currency} orders are hibernated.",
)
RELEASE_ATTEMPTED = Kind(
    160,
    "msg_ecc_suspended_member_activation",
    "warning",
    "The clearing house ({actor}) tried to activate member {member}, which a Market Operator has suspended.",
)
THROTTLING_WARNING = Kind(
    9001,
    "throttling_warning",
    "warning",
    "Member {member} is in WARNING since {at}, and is restricted at {until} unless its load falls below L1.{details}",
)
THROTTLING_RESTRICTED = Kind(
    9002,
    "throttling_restricted",
    "critical",
    "Member {member} is RESTRICTED since {at}, until {until} at the earliest.{details}",
)
THROTTLING_CLEARED = Kind(
    9003, "throttling_cleared", "info", "Member {member} is no longer warned or restricted since {at}.{details}"
)
PROTECTIVE_SUSPENSION = Kind(
    9004,
    "protective_suspension",
    "critical",
    "User {user} of {member} reached {threshold:,} order messages in one second, and is suspended until a Market "
    "Operator activates it.",
)
THROTTLING_ALONE = Kind(
    9005,
    "throttling_not_shared",
    "critical",
    "A server cannot reach Redis, and counts throttling load by itself. Members can get more than their allowance.",
)
THROTTLING_SHARED = Kind(9006, "throttling_shared", "info", "A server has reached Redis again, and shares its counts.")
LIMITS_RESET = Kind(9010, "cash_limits_reset", "info", "Cash limits were reset for {day}.")
LIMITS_CHANGED = Kind(9011, "cash_limits_changed", "info", "{changes}.")
LIMIT_NEARLY_USED = Kind(
    9012,
    "cash_limit_warning",
    "warning",
    "You have used {percent}% or more of your {currency} limit: {current} of {initial} {currency} is left.",
)
RISK_CHANGED = Kind(9013, "risk_parameters_changed", "info", "{change}.")
VOLUME_LIMIT_CHANGED = Kind(9014, "volume_limit_changed", "info", "The volume limit in {product} for {whom} {change}.")
ORDERS_WITHDRAWN = Kind(
    9030, "orders_withdrawn_by_operator", "warning", "A Market Operator has {done} {orders} of member {member}."
)
DUE_ITEM_FAILED = Kind(
    9020,
    "scheduled_work_failed",
    "critical",
    "The exchange could not {name}. It keeps trying; the server's log has the cause.",
)
