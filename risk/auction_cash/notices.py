from messages.notices import NoticeKind

BIDS_AT_RISK = NoticeKind(
    9230,
    "auction_bids_at_risk",
    "warning",
    "Your auction bids in {currency} stay in. If your current limit is still below zero at a session's gate closure, "
    "those that reserve cash are left out of its clearing.",
    "MEMBER",
)
