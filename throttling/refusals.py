"""These refusals come from the throttler and from its administration."""

from base.errors import Reason

INCOMPLETE_RULE = Reason(
    90060,
    "incomplete_rule",
    422,
    "{field} needs a value, as the member has or gets a {rule} rule. For no such rule, leave all of its cells blank.",
)

THROTTLED = Reason(
    14002,
    "too_many_requests_excpetion",
    429,
    "Member {member} is restricted by its {rule} rule: its load is {load} in {window} s, against L1 {l1} "
    "and L2 {l2}. Retry at {until}; each message until then counts and can postpone that. "
    "Your orders that are active may still trade, also one that this request was to cancel.",
)
TOO_FAST_EXEMPT = Reason(
    90030,
    "too_many_manual_actions",
    429,
    "The trading screen and exempt applications take at most {limit} order actions a second from one user.",
)
PROTECTIVELY_SUSPENDED = Reason(
    10006,
    "user_is_not_active",
    403,
    "User {user} has reached {threshold:,} order messages in one second, and is suspended until a Market Operator "
    "activates it.",
)
