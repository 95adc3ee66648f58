"""What the administration of throttling refuses and announces."""

from base.errors import Reason
from messages.notices import Kind

INCOMPLETE_RULE = Reason(
    90060,
    "incomplete_rule",
    422,
    "{field} needs a value, as the member has or gets a {rule} rule. For no such rule, leave all of its cells blank.",
)

PASS_THROUGH_ON = Kind(
    9040,
    "throttling_pass_through_on",
    "critical",
    "{actor} has switched throttling to pass-through: nothing is counted, refused or suspended.",
    "ADMIN",
)
PASS_THROUGH_OFF = Kind(
    9041,
    "throttling_pass_through_off",
    "info",
    "{actor} has ended pass-through. Every member's count starts from zero.",
    "ADMIN",
)
