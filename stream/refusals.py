"""DFS200 has no codes for the Cloud Stream, so all of these are ours."""

from base.errors import Reason

WRONG_LOGIN = Reason(
    90700,
    "stream_login_failed",
    401,
    "The username or the password is wrong, or this is no active market data account.",
)
PASSWORD_EXPIRED = Reason(
    90701, "stream_password_expired", 401, "The password has expired. Log in with a browser to change it."
)
WRONG_KEY = Reason(
    90702,
    "stream_key_refused",
    401,
    "Send a market data account's API token as X-API-Key, or a fresh token from /login as 'Authorization: Bearer'.",
)
NEEDS_UPGRADE = Reason(90703, "websocket_required", 426, "This address is a WebSocket.")
TOO_MANY_CONSUMERS = Reason(
    90704, "too_many_consumers", 503, "This server has its limit of {limit:,} stream connections. Try again later."
)
NO_MARKET_DATA_ACCOUNT = Reason(
    90705, "no_market_data_account", 422, "User {user} is no market data account, and only those read the stream."
)
UNKNOWN_CONSUMER = Reason(90706, "stream_connection_not_found", 404, "There is no such connection. It may have ended.")
NOT_SETTLED_YET = Reason(
    90707, "contract_still_open", 422, "Contract {contract} gets its settlement price when it closes, and not before."
)
NO_SUCH_BOOK = Reason(90708, "book_not_found", 422, "{product} is not traded in market area {area}.")
STALE_PRICE = Reason(
    90709, "settlement_price_changed", 409, "The settlement price has changed meanwhile, and is now {price}."
)
