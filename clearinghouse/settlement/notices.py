from messages.notices import NoticeKind

UNACKNOWLEDGED = NoticeKind(
    9240,
    "unacknowledged_trades",
    "warning",
    "The clearing house has not acknowledged {trades} within {delay}. The oldest is trade {first}.",
    "ADMIN",
)
