"""A login to M7's API is refused with these. Codes and keys below 90000 are DFS200's; the wording is ours."""

from base.errors import Reason

ANOTHER_USER = Reason(
    1096,
    "current_logged_user_does_not_match_passed_trader_id",
    403,
    "This connection belongs to {trader}, so it cannot log in as {user}.",
)
LOGGED_IN_ELSEWHERE = Reason(
    8000,
    "trader_already_logged_in",
    409,
    "{trader} has had a session since {previous_login_time}, on {login_interface}. Set force to displace it.",
)
NO_RESPONSE_QUEUE = Reason(
    92231, "response_queue_missing", 409, "The response queue does not exist. Declare it, and log in again."
)
# Clients stop trying when they read the first two words.
WRONG_VERIFICATION_CODE = Reason(92232, "wrong_verification_code", 403, "Auth error: the one-time code is wrong.")
