"""These refusals concern fees and statements."""

from base.errors import Reason

UNKNOWN_FEE = Reason(91500, "fee_not_found", 404, "There is no fee {fee}.")
FEES_OVERLAP = Reason(
    91501,
    "fee_periods_overlap",
    409,
    "{field} makes this overlap fee {fee}, which holds {period}. End that fee first, or replace it.",
)
FEE_IN_THE_PAST = Reason(
    91502, "fee_in_the_past", 422, "{field} must not be before today, {today}, as a fee never alters the past."
)
FEE_HAS_BEGUN = Reason(
    91503, "fee_has_begun", 422, "{field} cannot be changed, as fee {fee} has begun. Replace the fee instead."
)
FEE_HAS_ENDED = Reason(91504, "fee_has_ended", 422, "Fee {fee} has ended, so it stays as it is.")
UNKNOWN_STATEMENT = Reason(91510, "statement_not_found", 404, "There is no such statement for {month}.")
UNKNOWN_LINE = Reason(91511, "statement_line_not_found", 404, "The statement has no such line.")
