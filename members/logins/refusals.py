"""Why a login, or a change to one, is refused. Codes and keys below 90000 are DFS200's; the wording is ours."""

from base.errors import Reason

# One answer for every cause, so that it does not tell which addresses exist.
WRONG_LOGIN = Reason(
    90100, "wrong_login", 403, "The e-mail address or the password is wrong, or the user is suspended."
)
WRONG_PASSWORD = Reason(90101, "wrong_password", 403, "This is not your current password.")
WRONG_CODE = Reason(90102, "wrong_code", 403, "This code is wrong, or has been used. Try the next one.")
LOCKED_OUT = Reason(90103, "locked_out", 429, "Too many attempts have failed. Try again in {wait}.")
TOO_MANY_RESETS = Reason(90104, "too_many_resets", 429, "Too many links have been asked for. Try again in {wait}.")
TOO_MANY_CHANGES = Reason(
    90105, "too_many_changes", 429, "You have changed your settings too often. Try again in {wait}."
)

SAME_PASSWORD = Reason(
    12617, "new_password_has_to_be_different_from_old_one", 422, "The new password must differ from the current one."
)
PASSWORD_MISSING = Reason(
    12618, "new_and_old_passwords_have_to_be_specified", 400, "The current and the new password are both required."
)
NO_PASSWORD_TO_SET = Reason(12651, "password_create_error", 400, "A password is required, so none was set.")
PASSWORD_AGAINST_RULES = Reason(12714, "password_change_constraint_violation", 422, "{cause}")
PASSWORD_OVERTAKEN = Reason(
    12650, "password_change_error", 409, "The password has just been changed elsewhere, so this one was not set."
)

FACTOR_EXISTS = Reason(90110, "second_factor_exists", 409, "You have a second factor already.")
FACTOR_REQUIRED = Reason(
    90111, "second_factor_required", 422, "Your role needs a second factor. For a new phone, ask an operator."
)
NOT_ACTIVE = Reason(90112, "user_cannot_log_in", 409, "User {user} is not active. Nothing was changed.")

TOKEN_EXISTS = Reason(90120, "token_exists", 409, "Another token of this user has this {field}.")
TOO_MANY_TOKENS = Reason(90121, "too_many_tokens", 422, "A user may have {limit} tokens. Revoke one first.")
# A token is what M7 calls an application.
UNKNOWN_TOKEN = Reason(101, "application_not_found", 404, "There is no such token. It may have been revoked already.")

STALE_POLICY = Reason(
    12580, "concurrent_update", 409, "Someone else has changed these settings meanwhile. Yours were not saved."
)
TOKEN_OF_OPERATOR = Reason(90149, "token_of_other_operator", 403, "A Market Operator makes their own tokens.")
