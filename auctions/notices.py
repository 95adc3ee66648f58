"""Every key starts with `auction_`, which is how the trader's log finds them."""

from messages.notices import Kind

SESSION_OPENED = Kind(9100, "auction_session_opened", "info", "{session} is open for orders until {closes}.", "PUBLIC")
SESSION_CLOSED = Kind(9101, "auction_session_closed", "info", "{session} has closed, at {closed}.", "PUBLIC")
SESSION_CANCELLED = Kind(
    9102, "auction_session_cancelled", "warning", "{session} is cancelled, and will have no result.", "PUBLIC"
)
ORDERS_CHANGED = Kind(9103, "auction_orders_changed", "info", "{session}: {user} {change}.", "MEMBER")
BIDS_LEFT_OUT = Kind(
    9104,
    "auction_bids_left_out",
    "warning",
    "{session}: member {member} was suspended at gate closure, so its bids are left out of the clearing.",
    "MEMBER ADMIN",
)
SESSION_NOT_MADE = Kind(
    9105,
    "auction_session_not_made",
    "warning",
    "{session} is not held, as its delivery would overlap that of {other}. Check the auction's schedule.",
    "ADMIN",
)
