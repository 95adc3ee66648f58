"""These refusals say why a caller is not let in, or that a member, group or user is unknown."""

from base.errors import Reason

TOKEN_HELD = Reason(
    90122,
    "token_held",
    401,
    "The exchange was restored from a backup, so this token is held until an operator releases it.",
)
PASSWORD_WAS_RESET = Reason(90123, "password_was_reset", 401, "Your password has been reset. Log in again.")

USER_SUSPENDED = Reason(10006, "user_is_not_active", 403, "User {user} is suspended.")
MEMBER_SUSPENDED = Reason(2027, "member_is_suspended", 403, "Member {member} is suspended.")
READ_ONLY = Reason(10012, "user_is_readonly", 403, "You may read, but not change anything.")
TOO_MANY_SOCKETS = Reason(90040, "too_many_connections", 429, "A user may hold {limit} sockets to one server.")
UNKNOWN_MEMBER = Reason(2024, "member_not_found", 404, "There is no member {member}.")
UNKNOWN_USER = Reason(2006, "trader_not_found", 404, "There is no user {user}.")
UNKNOWN_GROUP = Reason(2025, "balancing_group_not_found", 404, "There is no balancing group {group}.")
GROUP_OF_OTHER_MEMBER = Reason(
    12516, "bg_doesnt_belong_member", 422, "Balancing group {group} is not one of member {member}."
)
