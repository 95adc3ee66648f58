"""Nominations are refused for these reasons."""

from base.errors import Reason

DAY_OUT_OF_REACH = Reason(
    91600, "nomination_day_out_of_reach", 422, "Nominations are made for the days from {first} to {last}."
)
UNKNOWN_REVISION = Reason(
    91601, "nomination_revision_not_found", 404, "Revision {revision} has not been made, or is no longer kept."
)
