"""Why a socket's login or logout is refused. Codes and keys below 90000 are DFS200's; the wording is ours."""

from base.errors import Reason

BAD_DISCONNECT_ACTION = Reason(
    111, "access_denied_bad_disconnect_action", 403, "Your role has no orders of its own, so it can choose only NO."
)
UNKNOWN_EXCHANGE = Reason(2010, "exchange_not_found", 404, "This exchange is {own}, not {exchange}.")
NOT_OWN_CONNECTION = Reason(
    10042, "trader_is_not_allowed_to_logout_other_traders_session", 404, "You are not logged in on that connection."
)
LOGGED_IN_ALREADY = Reason(
    90043, "connection_logged_in", 409, "This socket has logged in already. For other terms, open another."
)
TOO_MANY_LOGINS = Reason(
    90044, "too_many_logins", 429, "A user may log in {limit} times a minute on one server. Wait before you reconnect."
)
UNKNOWN_CONNECTION = Reason(92230, "connection_not_found", 404, "There is no such connection. It may have ended.")
