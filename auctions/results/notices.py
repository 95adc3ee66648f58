from messages.notices import Kind

PUBLISHED = Kind(9110, "auction_results_published", "info", "The results of {session} are published.", "PUBLIC")
CLEARED = Kind(
    9111, "auction_session_cleared", "info", "{session} is cleared, and its result waits for review.", "ADMIN"
)
FAILED = Kind(9112, "auction_clearing_failed", "critical", "{session} could not be cleared: {cause}.", "ADMIN")
