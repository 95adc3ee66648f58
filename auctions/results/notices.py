from messages.notices import NoticeKind

PUBLISHED = NoticeKind(9110, "auction_results_published", "info", "The results of {session} are published.", "PUBLIC")
CLEARED = NoticeKind(
    9111, "auction_session_cleared", "info", "{session} is cleared, and its result waits for review.", "ADMIN"
)
FAILED = NoticeKind(9112, "auction_clearing_failed", "critical", "{session} could not be cleared: {cause}.", "ADMIN")
VOID = NoticeKind(9295, "auction_result_void", "warning", "The result of {session} is void, as {cause}.", "ADMIN")
