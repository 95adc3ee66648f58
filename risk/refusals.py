"""These refusals concern cash limits, risk sets and volume limits."""

from dataclasses import replace

from base.errors import Reason

FOREIGN_CASH = Reason(
    10031, "trader_cannot_request_foreign_limit", 404, "You can see the cash of your own member only."
)
CASH_LIMIT_EXCEEDED = Reason(
    12105,
    "order_refused_trading_limit_exceeded",
    422,
    "This needs {needed} {currency}, and only {free} {currency} of the cash limit is free.",
)
CASH_LIMIT_NEGATIVE = replace(
    CASH_LIMIT_EXCEEDED,
    wording="This needs {needed} {currency}, and the current limit is {free} {currency}. "
    "While that is below zero, only what raises it passes.",
)
BREACH_UNDER_WAY = replace(
    CASH_LIMIT_EXCEEDED,
    wording="Your {currency} limit was just breached, and your orders are still being hibernated. Try again shortly.",
)
GROSS_CASH_EXCEEDED = Reason(
    90020,
    "gross_cash_value_exceeded",
    422,
    "The cash values of a member's orders and trades in {currency} would add up to more than {bound}.",
)
UNKNOWN_CASH_LIMIT = Reason(2042, "cash_limit_id_not_found", 404, "There is no cash limit {limit}.")
LIMIT_WITHOUT_AMOUNT = Reason(2045, "cash_limit_value_not_set", 400, "amount is required.")
LIMIT_OUT_OF_RANGE = Reason(
    2047, "cash_limit_min_value", 422, "The amount must be between 0 and {bound}, with at most two decimals."
)
LIMIT_CURRENCY = Reason(2077, "cash_limit_incorrect_currency", 422, "No product is traded in {currency}.")
LIMIT_STARTS_IN_PAST = Reason(
    2044, "cash_limit_start_date_in_past", 422, "valid_from is before today, {today} at the exchange."
)
LIMIT_DATES_REVERSED = Reason(12660, "invalid_interval_enddate_before_startdate", 422, "valid_to is before valid_from.")
TOO_MANY_LIMITS = Reason(
    90021, "too_many_cash_limits", 422, "Member {member} has {count} {kind} limits, and may have {limit}."
)
WOULD_BREACH = Reason(
    90022,
    "cash_limit_would_be_breached",
    409,
    "This would leave {members}. A breach hibernates all of a member's orders in that currency. "
    "Repeat it with confirm set to true.",
)
LIMIT_IS_EXTERNAL = Reason(
    90023,
    "cash_limit_is_external",
    422,
    "Cash limit {limit} is the clearing house's, and only its file changes it. An internal limit overrides it.",
)
UNKNOWN_RISK_SET = Reason(2067, "risk_set_not_found", 404, "There is no risk set {name}.")
RISK_SET_EXISTS = Reason(2076, "risk_set_name_already_exist", 409, "Another risk set has this {field}.")
RISK_SET_MISSING = Reason(2068, "risk_set_is_missing", 422, "A product needs a risk set.")
RISK_PARAMETER_TOO_FINE = Reason(
    2069, "risk_factor_has_more_than_2_decimal_places", 422, "{field} must have at most two decimals."
)
RISK_PARAMETER_OUT_OF_RANGE = Reason(
    2079, "risk_factor_must_be_in_range", 422, "{field} must be between -{bound} and {bound}."
)
PREDEFINED_SET_STAYS = Reason(
    2070, "risk_set_can_not_be_deleted_default", 422, "The pre-defined risk set cannot be deleted."
)
RISK_SET_OF_AREA = Reason(
    2071, "risk_set_can_not_be_deleted_da", 422, "Risk set {name} is assigned to {product} in {area}. Assign another."
)
RISK_SET_OF_AUCTION = Reason(
    91300, "risk_set_of_auction", 422, "Risk set {name} is assigned to auction {auction}. Assign another."
)
RISK_SET_OF_PRODUCT = Reason(
    2072, "risk_set_can_not_be_deleted_product", 422, "Risk set {name} is assigned to {product}. Assign another."
)
COMMODITY_LIMIT_EXCEEDED = Reason(
    12106,
    "order_refused_commodity_limit_exceeded",
    422,
    "This needs {needed} MWh. Your open position and active {side} orders in {product} leave {free} MWh of the "
    "commodity limit of {limit} MWh.",
)
_QUANTITY = "This order has {needed} MW. The most that %s may enter in {product} is {free} MW."
_AMOUNT = "This order is worth {needed} {currency}. The most that %s may enter in {product} is {free} {currency}."
PRODUCT_MAX_QUANTITY = Reason(12208, "member_volume_limit_product_limit_max_quantity", 422, _QUANTITY % "any member")
MEMBER_MAX_QUANTITY = Reason(12209, "member_volume_limit_max_quantity", 422, _QUANTITY % "your member")
MEMBER_MAX_AMOUNT = Reason(12210, "member_volume_limit_max_amount", 422, _AMOUNT % "your member")
PRODUCT_MAX_AMOUNT = Reason(12211, "member_volume_limit_product_limit_max_amount", 422, _AMOUNT % "any member")
MAX_AMOUNT_NEGATIVE = Reason(12212, "product_max_amount_negative", 422, "max_amount must not be negative.")
MAX_AMOUNT_TOO_HIGH = Reason(
    12213,
    "product_max_amount_exceeded_max_value",
    422,
    "max_amount must be at most {bound}, the worth of the largest order in {product}.",
)
VOLUME_LIMIT_EXISTS = Reason(
    12689, "member_volume_limit_already_exists", 409, "Volume limit {limit} is for this {kind} and {whom} already."
)
UNKNOWN_VOLUME_LIMIT = Reason(2073, "member_volume_limit_not_found", 404, "There is no volume limit {limit}.")
