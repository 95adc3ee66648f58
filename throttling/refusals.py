"""What the administration of throttling refuses."""

from base.errors import Reason

INCOMPLETE_RULE = Reason(
    90060,
    "incomplete_rule",
    422,
    "{field} needs a value, as the member has or gets a {rule} rule. For no such rule, leave all of its cells blank.",
)
