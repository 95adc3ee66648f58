"""Why a scheduled switch, a change of the trading calendar, an order on a holiday or a gas product is refused."""

from base.errors import Reason

UNKNOWN_SWITCH = Reason(
    90070, "pending_switch_not_found", 404, "No switch {switch} is pending. It may have run, or been called off."
)
SWITCH_EXISTS = Reason(90071, "pending_switch_exists", 409, "A switch of {what} is scheduled for that instant already.")

HOLIDAY_WITHOUT_AREA = Reason(12680, "cannot_create_holiday_without_market_area", 422, "A holiday needs a market area.")
HOLIDAY_IN_OTHER_YEAR = Reason(
    12681, "cannot_create_holiday_with_day_not_in_specified_year", 422, "{date} is not in {year}."
)
ADDED_WHILE_DISABLED = Reason(
    12682,
    "cannot_create_holiday_when_trading_calendar_disabled",
    422,
    "Enable the trading calendar before adding a holiday.",
)
DELETED_WHILE_DISABLED = Reason(
    12684,
    "cannot_delete_holiday_when_trading_calendar_disabled",
    422,
    "Enable the trading calendar before deleting a holiday.",
)

_HOLIDAY = "Delivery area {area} is closed today for a holiday."
ON_HOLIDAY = {
    "enter": Reason(12540, "contract_not_active_for_tso", 422, _HOLIDAY),
    **dict.fromkeys(("modify", "activate"), Reason(12551, "contract_or_delivery_area_not_active", 422, _HOLIDAY)),
}

GAS_AREAS_MIXED = Reason(
    90080,
    "gas_product_mixes_nbp",
    422,
    "Gas product {product} cannot be traded both in market area NBP and in {other}: NBP's contracts expire an hour "
    "later, so it needs products of its own.",
)
GAS_ZONE_MISFITS = Reason(
    90081,
    "gas_product_time_zone_misfits",
    422,
    "In market area {area}, gas product {product} needs the time zone {zone}.",
)
