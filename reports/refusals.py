"""What reporting refuses."""

from base.errors import Reason

UNKNOWN_REPORT = Reason(90300, "report_not_found", 404, "There is no report {report}.")
UNKNOWN_KIND = Reason(90301, "report_kind_not_found", 404, "There is no such kind of report. Choose from {kinds}.")
DAY_IS_OVER = Reason(
    90302, "report_day_is_over", 422, "The {title} can only be made again on its own day, and {day} is over."
)
HISTORY_IS_GONE = Reason(
    90308,
    "report_events_deleted",
    422,
    "The {title} of {day} cannot be made again, as that day's history is no longer kept.",
)
TOO_MANY_VERSIONS = Reason(
    90303, "too_many_report_versions", 422, "The {title} of {day} has {limit} versions, which is the most."
)
MADE_MEANWHILE = Reason(
    90304, "report_made_meanwhile", 409, "Someone else has just made the {title} of {day} again. Look at that version."
)
TOO_LARGE = Reason(
    90306,
    "report_too_large",
    413,
    "These are {count:,} rows, and one {type} file takes {limit:,}. Download each member's as CSV.",
)
PROVISIONAL_TOO_LARGE = Reason(
    90307,
    "provisional_report_too_large",
    413,
    "Today has more than {limit:,} rows so far. Choose a member, export a filtered list, or wait for the day's report.",
)
