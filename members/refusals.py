"""Why a caller is not let in. DFS200 has no codes for these."""

from base.errors import Reason

TOKEN_HELD = Reason(
    90122,
    "token_held",
    401,
    "The exchange was restored from a backup, so this token is held until an operator releases it.",
)
PASSWORD_WAS_RESET = Reason(90123, "password_was_reset", 401, "Your password has been reset. Log in again.")
