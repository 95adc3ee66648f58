"""These refusals concern interconnectors and their capacities."""

from base.errors import Reason

UNKNOWN_INTERCONNECTOR = Reason(91810, "interconnector_not_found", 404, "There is no interconnector {key}.")
INTERCONNECTOR_EXISTS = Reason(91811, "interconnector_exists", 409, "{record} exists already.")
AREA_HAS_INTERCONNECTORS = Reason(
    12513, "delivery_area_cannot_be_deleted_has_interconnectors_assigned", 422, "{record} is still an end of {user}."
)
