"""This refusal concerns a sandbox's score."""

from base.errors import Reason

SCORE_TOO_LARGE = Reason(
    92030, "score_too_large", 422, "These deliveries have more than {limit:,} trades. Ask for a shorter time."
)
