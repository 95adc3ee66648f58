"""Every key starts with `auction_`, which is how the trader's log finds them."""

from messages.notices import NoticeKind

SESSION_OPENED = NoticeKind(
    9100, "auction_session_opened", "info", "{session} is open for orders until {closes}.", "PUBLIC"
)
SESSION_CLOSED = NoticeKind(9101, "auction_session_closed", "info", "{session} has closed, at {closed}.", "PUBLIC")
SESSION_CANCELLED = NoticeKind(
    9102, "auction_session_cancelled", "warning", "{session} is cancelled, and will have no result.", "PUBLIC"
)
ORDERS_CHANGED = NoticeKind(9103, "auction_orders_changed", "info", "{session}: {user} {change}.", "MEMBER")
BIDS_LEFT_OUT = NoticeKind(
    9104,
    "auction_bids_left_out",
    "warning",
    "{session}: member {member} was suspended at gate closure, so its bids are left out of the clearing.",
    "MEMBER ADMIN",
)
GROUP_BIDS_LEFT_OUT = NoticeKind(
    9220,
    "auction_group_bids_left_out",
    "warning",
    "{session}: balancing group {group} of member {member} was suspended at gate closure. "
    "The clearing leaves out its bids in the levels that have a delivery area: {bids} in all.",
    "MEMBER ADMIN",
)
BIDS_SHORT_OF_CASH = NoticeKind(
    9231,
    "auction_bids_short_of_cash",
    "critical",
    "{session}: the current limit of member {member} was {current} {currency} at gate closure. "
    "The clearing leaves out its bids that reserve cash, with their descendants: {bids} in all.",
    "MEMBER ADMIN",
)
SESSION_NOT_MADE = NoticeKind(
    9105,
    "auction_session_not_made",
    "warning",
    "{session} is not held, as its delivery would overlap that of {other}. Check the auction's schedule.",
    "ADMIN",
)
