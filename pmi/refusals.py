"""M7's API refuses with these, beside the refusals of the actions that it calls."""

from base.errors import Reason

UNKNOWN_REQUEST = Reason(92200, "unknown_request", 400, "This exchange does not serve {request}.")
NOT_LOGGED_IN = Reason(10013, "user_is_not_authenticated", 401, "Send a LoginReq first, with this response queue.")
DELIVERED_AGAIN = Reason(
    90003,
    "outcome_unknown",
    504,
    "The broker delivered this request again after a failure, so it was not run now, and its outcome is unknown. "
    "Look it up before you repeat it.",
)
EXPIRED_IN_BROKER = Reason(9000, "request_expired", 422, "The request expired in the broker. Nothing was done.")
TOO_MANY_INQUIRIES = Reason(
    14002,
    "too_many_requests_excpetion",
    429,
    "A user may send this request {l1} times in {window_ms} ms. Wait before you repeat it.",
)
