"""Why a capacity file is refused."""

from base.errors import Reason

NEGATIVE = Reason(
    91800, "negative_capacity", 422, "The capacity {value} is negative. Write 0 or more, with a row for each direction."
)
UNKNOWN_LEVEL = Reason(
    91801,
    "level_without_bids",
    422,
    "No order is in the level {level}, and it borders only one other. Correct the name, or delete its rows.",
)
SAME_LEVEL = Reason(91802, "border_within_level", 422, "From and To are both {level}. Name two different levels.")
REPEATED = Reason(
    91803,
    "repeated_capacity",
    422,
    "The capacity from {source} to {target} in period {period} is already on line {first}. Delete one of the rows.",
)
TOO_LARGE = Reason(91804, "network_too_large", 422, "With this row the file has more than {limit} {what}. Use fewer.")
NEEDS_MARGINAL = Reason(
    91805, "coupling_needs_marginal", 422, "Capacities couple levels only under the price rule marginal."
)
