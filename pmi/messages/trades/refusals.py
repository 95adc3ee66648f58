"""These refusals say that an inquiry asks for too much at once."""

from base.errors import Reason

PERIOD_TOO_LONG = Reason(92250, "period_too_long", 422, "endDate may be at most {hours} hours after startDate.")
ANSWER_TOO_LARGE = Reason(
    92251, "answer_too_large", 413, "An answer holds at most {limit:,} {records}. Ask for {narrower}."
)
