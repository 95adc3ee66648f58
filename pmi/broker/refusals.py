"""The link to the broker refuses with this."""

from base.errors import Reason

ANSWER_TOO_LARGE = Reason(
    92210,
    "too_large_for_broker",
    422,
    "The answer has more than the {limit} bytes that the broker takes. Ask for less.",
)
