"""These general refusals serve several apps. Codes and keys below 90000 are DFS200's; the wording is ours."""

from base.errors import Reason

STALE_RECORD = Reason(
    12580, "concurrent_update", 409, "Someone else has changed {record} in the meantime. Nothing was saved."
)
EXPORT_TOO_LARGE = Reason(
    90057, "export_too_large", 413, "An export holds at most {limit:,} rows. Narrow the filters, or use the API."
)
FIXED_FIELD = Reason(90051, "field_cannot_be_changed", 422, "{field} cannot be changed{cause}.")
ALREADY_IN_STATE = Reason(103, "no_modification", 422, "{record} is {state} already.")


PRICES_REVERSED = Reason(3020, "min_over_max_price", 422, "max_price must be above min_price.")
UNKNOWN_TIME_ZONE = Reason(2078, "timezone_not_allowed", 422, "time_zone must be a name such as Europe/Berlin.")


TOO_MANY = Reason(90024, "too_many_records", 422, "There are {limit:,} {records}, the most that there may be.")
