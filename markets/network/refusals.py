"""These refusals concern interconnectors and their capacities."""

from base.errors import Reason

UNKNOWN_INTERCONNECTOR = Reason(91810, "interconnector_not_found", 404, "There is no interconnector {key}.")
INTERCONNECTOR_EXISTS = Reason(91811, "interconnector_exists", 409, "{record} exists already.")
AREAS_ALREADY_JOINED = Reason(
    91812,
    "areas_already_joined",
    409,
    "Interconnector {code} joins {here} and {there} already, and in both directions.",
)
INTERCONNECTOR_HAS_FLOW = Reason(
    91813,
    "interconnector_has_flow",
    422,
    "Interconnector {code} has flow for deliveries until {until}. Disable it now, and delete it after that.",
)
NOT_OWN_BORDER = Reason(
    91814, "border_of_other_grid_operators", 403, "None of your delivery areas is in {here} or {there}."
)
CAPACITIES_CONTRADICT = Reason(
    91815,
    "capacities_contradict",
    422,
    "Line {line_before} gives this direction {capacity} MW at {at}. Keep one value.",
)
AREA_HAS_INTERCONNECTORS = Reason(
    12513, "delivery_area_cannot_be_deleted_has_interconnectors_assigned", 422, "{record} is still an end of {user}."
)
UNKNOWN_BORDER = Reason(12563, "cannot_find_capacity_border_for", 404, "No interconnector joins {here} and {there}.")
UNKNOWN_AREA_OF_BORDER = Reason(
    12564, "unable_to_update_border_market_area_does_not_exist", 404, "There is no market area {area}."
)
UNKNOWN_END = Reason(
    12567, "unable_to_update_interconnector_delivery_area_does_not_exist", 404, UNKNOWN_AREA_OF_BORDER.wording
)
