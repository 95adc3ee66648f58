from base.errors import Reason

NO_RESULT = Reason(90475, "auction_result_not_found", 404, "{session} has no published result.")
CLEARING_FAILED = Reason(90476, "auction_clearing_failed", 422, "{session} could not be cleared: {cause}.")
OTHER_RESULT = Reason(
    90477, "auction_result_changed", 409, "{session} has been cleared again meanwhile. Review the new result first."
)
NO_CURVES = Reason(90478, "auction_curves_not_found", 404, "{session} has no result for that bidding level and period.")
RESULT_VOID = Reason(
    91874, "auction_result_void", 409, "The result of {session} is void, as {cause}. The session is cleared again."
)
