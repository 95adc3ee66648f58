"""What the exchange announces. Ids and keys below 9000 are DFS200's; the wording is ours."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

Severity: TypeAlias = Literal["info", "warning", "critical"]

FIRST_OWN_ID = 9_000


@dataclass(frozen=True)
class NoticeKind:
    id: int
    key: str
    severity: Severity
    wording: str
    scope: str = ""
    """DFS200's audience, such as BALGRP_PRODUCT. One of our own that goes to several has a word for each."""

    def __post_init__(self) -> None:
        assert self.scope or self.id >= FIRST_OWN_ID, f"notice {self.id} needs DFS200's audience as its scope"


CONTRACT_CLOSED = NoticeKind(74, "x_contract_closed", "info", "{product} {contract} has closed.", "PUBLIC_PRODUCT")
CONTRACT_MOVED = NoticeKind(
    80, "contract_modified_wihout_phases", "info", "The trading period of {product} {contract} was changed.", "ADMIN"
)
CONTRACT_MOVED_BY = NoticeKind(
    81,
    "contract_modified_without_phases_private",
    "info",
    "{actor} has set {product} {contract} to trade from {opens} to {closes}.",
    "ADMIN_PRODUCT",
)
TEXT_TO_EVERYONE = NoticeKind(88, "supervisor_message", "info", "{text}", "PUBLIC")
TEXT_TO_MARKET_AREA = NoticeKind(89, "supervisor_message", "info", "{text}", "MARKET_AREA")
TEXT_SENT_BY = NoticeKind(90, "x_supervisor_message_private", "info", "{actor} has sent a message to {whom}.", "ADMIN")
PRODUCT_CHANGED = NoticeKind(110, "msg_product_updated", "info", "Product {product} was {change}.", "PUBLIC_PRODUCT")
USER_SUSPENDED = NoticeKind(113, "msg_suspend_private", "warning", "User {code} is suspended.", "BALGRP")
USER_ACTIVATED = NoticeKind(114, "msg_unsuspend_private", "info", "User {code} is active again.", "BALGRP")
GROUP_SUSPENDED = NoticeKind(
    115,
    "msg_bg_suspend_admin",
    "warning",
    "Balancing group {code} is suspended, and its orders are hibernated.",
    "ADMIN",
)
GROUP_ACTIVATED = NoticeKind(116, "msg_bg_unsuspend_admin", "info", "Balancing group {code} is active again.", "ADMIN")
MEMBER_SUSPENDED = NoticeKind(
    117, "msg_member_suspend_admin", "critical", "Member {code} is suspended, and its orders are hibernated.", "ADMIN"
)
MEMBER_ACTIVATED = NoticeKind(118, "msg_member_unsuspend_admin", "info", "Member {code} is active again.", "ADMIN")
YOUR_GROUP_SUSPENDED = NoticeKind(9060, "own_group_suspended", "warning", GROUP_SUSPENDED.wording, "MEMBER")
YOUR_GROUP_ACTIVATED = NoticeKind(9061, "own_group_activated", "info", GROUP_ACTIVATED.wording, "MEMBER")
YOUR_MEMBER_SUSPENDED = NoticeKind(9062, "own_member_suspended", "critical", MEMBER_SUSPENDED.wording, "MEMBER")
YOUR_MEMBER_ACTIVATED = NoticeKind(9063, "own_member_activated", "info", MEMBER_ACTIVATED.wording, "MEMBER")
A_USER_SUSPENDED = NoticeKind(9064, "user_suspended_admin", "warning", USER_SUSPENDED.wording, "ADMIN")
A_USER_ACTIVATED = NoticeKind(9065, "user_activated_admin", "info", USER_ACTIVATED.wording, "ADMIN")
CONTRACT_MOVED_PUBLIC = NoticeKind(
    9066,
    "contract_times_changed",
    "warning",
    "{product} {contract} now trades from {opens} to {closes}.",
    "PUBLIC_PRODUCT",
)
CLOSING_PRICE_SET = NoticeKind(
    147,
    "<_contract_closing_price_changed",
    "info",
    "The settlement price of {product} {contract} in {market_area} is now {price} {currency}.",
    "PUBLIC_PRODUCT",
)
BREACH_FOR_MEMBER = NoticeKind(
    158,
    "cash_limit_breached_member",
    "critical",
    "Your current limit fell to {current} {currency}. All your {currency} orders are hibernated.",
    "MEMBER",
)
BREACH_FOR_OPERATORS = NoticeKind(
    159,
    "cash_limit_breached_admin",
    "critical",
    "Member {member} fell to {current} {currency}. All its {currency} orders are hibernated.",
    "ADMIN",
)
RELEASE_ATTEMPTED = NoticeKind(
    160,
    "msg_ecc_suspended_member_activation",
    "warning",
    "The clearing house ({actor}) tried to activate member {member}, which a Market Operator has suspended.",
    "ADMIN",
)
THROTTLING_WARNING = NoticeKind(
    9001,
    "throttling_warning",
    "warning",
    "Member {member} is in WARNING since {at}, and is restricted at {until} unless its load falls below L1.{details}",
    "MEMBER ADMIN",
)
THROTTLING_RESTRICTED = NoticeKind(
    9002,
    "throttling_restricted",
    "critical",
    "Member {member} is RESTRICTED since {at}, until {until} at the earliest.{details}",
    "MEMBER ADMIN",
)
THROTTLING_CLEARED = NoticeKind(
    9003,
    "throttling_cleared",
    "info",
    "Member {member} is no longer warned or restricted since {at}.{details}",
    "MEMBER ADMIN",
)
PROTECTIVE_SUSPENSION = NoticeKind(
    9004,
    "protective_suspension",
    "critical",
    "User {user} of {member} reached {threshold:,} order messages in one second, and is suspended until a Market "
    "Operator activates it.",
    "MEMBER ADMIN",
)
THROTTLING_ALONE = NoticeKind(
    9005,
    "throttling_not_shared",
    "critical",
    "A server cannot reach Redis, and counts throttling load by itself. Members can get more than their allowance.",
    "ADMIN",
)
THROTTLING_SHARED = NoticeKind(
    9006, "throttling_shared", "info", "A server has reached Redis again, and shares its counts.", "ADMIN"
)
LIMITS_RESET = NoticeKind(9010, "cash_limits_reset", "info", "Cash limits were reset for {day}.", "PUBLIC")
LIMITS_CHANGED = NoticeKind(9011, "cash_limits_changed", "info", "{changes}.", "MEMBER")
LIMIT_NEARLY_USED = NoticeKind(
    9012,
    "cash_limit_warning",
    "warning",
    "You have used {percent}% or more of your {currency} limit: {current} of {initial} {currency} is left.",
    "MEMBER",
)
RISK_CHANGED = NoticeKind(9013, "risk_parameters_changed", "info", "{change}.", "PUBLIC")
VOLUME_LIMIT_CHANGED = NoticeKind(
    9014, "volume_limit_changed", "info", "The volume limit in {product} for {whom} {change}.", "PUBLIC MEMBER"
)
ORDERS_WITHDRAWN = NoticeKind(
    9030,
    "orders_withdrawn_by_operator",
    "warning",
    "A Market Operator has {done} {orders} of member {member}.",
    "MEMBER ADMIN",
)
DUE_ITEM_FAILED = NoticeKind(
    9020,
    "scheduled_work_failed",
    "critical",
    "The exchange could not {name}. It keeps trying; the server's log has the cause.",
    "ADMIN",
)
