"""A REMIT file is refused for these reasons."""

from base.errors import Reason

DAY_TO_COME = Reason(91620, "remit_day_to_come", 422, "The trading day {day} has not begun. Today is {today}.")
TOO_LARGE = Reason(
    91621, "remit_file_too_large", 413, "This file would be larger than {limit} GiB. Download each member's instead."
)
