"""These refusals concern areas, products, contracts, halts and the trading calendar."""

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

ALREADY_HALTED = Reason(1134, "delivery_area_already_in_halt_error", 422, "{what} is halted already.")
ALREADY_TRADING = Reason(2048, "delivery_area_already_in_trading_error", 422, "{what} is not halted.")
CONTRACT_IN_HALTED_AREA = Reason(
    2049, "contract_cannot_be_activated_tso_in_halt", 422, "Delivery area {area} is halted. Resume that first."
)
UNKNOWN_MARKET_AREA = Reason(2004, "market_area_not_found", 404, "There is no market area {area}.")
UNKNOWN_AREA = Reason(2008, "delivery_area_not_found", 404, "There is no delivery area {area}.")
UNKNOWN_PRODUCT = Reason(2021, "product_not_found", 404, "There is no product {product}.")
UNKNOWN_CONTRACT = Reason(2022, "contract_not_found", 404, "There is no contract {contract}.")
CONTRACT_NOT_OPEN = Reason(12500, "contract_not_active", 422, "Contract {contract} is not open: {cause}.")
AREA_NOT_IN_PRODUCT = Reason(12555, "tso_not_assigned_to_product", 422, "{product} is not traded in area {area}.")
HOLIDAY_EXISTS = Reason(12678, "cannot_create_holiday_already_existing", 409, "{date} is a holiday already: {name}.")
HOLIDAY_WITHOUT_NAME = Reason(12679, "cannot_create_holiday_without_name", 422, "A holiday needs a name.")
UNKNOWN_HOLIDAY = Reason(12683, "holiday_not_found", 404, "There is no holiday {holiday}.")
