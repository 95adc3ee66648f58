"""Why the market refuses a request. Codes and keys below 90000 are DFS200's; the wording is ours."""

from dataclasses import replace

from base.errors import Reason

# Who may act

USER_SUSPENDED = Reason(10006, "user_is_not_active", 403, "User {user} is suspended.")
MEMBER_SUSPENDED = Reason(2027, "member_is_suspended", 403, "Member {member} is suspended.")
READ_ONLY = Reason(10012, "user_is_readonly", 403, "You may read, but not change anything.")
FOREIGN_CASH = Reason(
    10031, "trader_cannot_request_foreign_limit", 404, "You can see the cash of your own member only."
)
GROUP_NOT_ASSIGNED = Reason(
    10022,
    "trader_is_not_allowed_to_trade_for_balancing_group",
    403,
    "You do not trade for a balancing group called {group}.",
)
ORDER_OF_OTHER_GROUP = Reason(
    10029,
    "trader_is_not_allowed_to_modify_orders_of",
    403,
    "This order belongs to balancing group {group}, for which you do not trade.",
)
PRODUCT_NOT_ASSIGNED = Reason(
    12554, "balancing_group_not_assigned_to_product", 403, "Balancing group {group} may not trade {product}."
)
AREA_NOT_ASSIGNED = Reason(
    12519, "bg_is_not_assigned_to_tso", 403, "Balancing group {group} may not trade in area {area}."
)
USER_NOT_ON_PRODUCT = Reason(10035, "trader_is_not_allowed_to_access_product", 403, "You may not trade {product}.")
USER_NOT_IN_AREA = Reason(
    10041, "trader_is_not_allowed_to_access_delivery_area", 403, "You may not trade in area {area}."
)

# Halts and suspensions, by what was asked for

_GROUP = "Balancing group {group} is suspended."
GROUP_SUSPENDED = {
    "enter": Reason(2026, "balancing_group_suspended", 403, _GROUP),
    "hibernate": Reason(1121, "balancing_group_suspended_orders_hibernate_all", 403, _GROUP),
    "modify": Reason(1122, "balancing_group_suspended_orders_edit", 403, _GROUP),
    "activate": Reason(1123, "balancing_group_suspended_orders_activate", 403, _GROUP),
    "delete": Reason(1124, "balancing_group_suspended_orders_delete", 403, _GROUP),
}
_MARKET = "The market is halted."
MARKET_HALTED = {
    "enter": Reason(10020, "service_in_halt_add_order", 422, _MARKET),
    "modify": Reason(10019, "service_in_halt_modify_order", 422, _MARKET),
    "activate": Reason(10021, "service_in_halt_activate_order", 422, _MARKET),
    **dict.fromkeys(("hibernate", "delete"), Reason(2020, "service_in_halt", 422, _MARKET)),
}
_AREA = "Delivery area {area} is halted."
AREA_HALTED = {
    "enter": Reason(1008, "tso_in_halt_add_order", 422, _AREA),
    "modify": Reason(1009, "tso_in_halt_modify_order", 422, _AREA),
    "activate": Reason(1010, "tso_in_halt_activate_order", 422, _AREA),
    **dict.fromkeys(("hibernate", "delete"), Reason(13000, "tso_in_halt", 422, _AREA)),
}
_CONTRACT = "Contract {contract} is halted in {area}."
CONTRACT_HALTED = {
    "enter": Reason(12540, "contract_not_active_for_tso", 422, _CONTRACT),
    **dict.fromkeys(("modify", "activate"), Reason(12551, "contract_or_delivery_area_not_active", 422, _CONTRACT)),
}
PRODUCT_HALTED = dict.fromkeys(
    ("enter", "modify", "activate"), Reason(2023, "product_in_halt", 422, "Product {product} is inactive.")
)
ALREADY_HALTED = Reason(1134, "delivery_area_already_in_halt_error", 422, "{what} is halted already.")
ALREADY_TRADING = Reason(2048, "delivery_area_already_in_trading_error", 422, "{what} is not halted.")
CONTRACT_IN_HALTED_AREA = Reason(
    2049, "contract_cannot_be_activated_tso_in_halt", 422, "Delivery area {area} is halted. Resume that first."
)

# Sockets

TOO_MANY_SOCKETS = Reason(90040, "too_many_connections", 429, "A user may hold {limit} sockets to one server.")
TOO_MANY_SUBSCRIPTIONS = Reason(90041, "too_many_subscriptions", 422, "A socket may hold {limit} subscriptions.")
LISTEN_ONLY = Reason(
    2001,
    "public_api_available_only_for_role_user_or_role_trade_broadcast",
    403,
    "A browser's session may only listen. Commands need an API token.",
)
SINCE_OUT_OF_RANGE = Reason(
    90042, "since_out_of_range", 422, "since must be between {low} and {high}. Start again from a snapshot."
)

# Reference data

UNKNOWN_MEMBER = Reason(2024, "member_not_found", 404, "There is no member {member}.")
UNKNOWN_USER = Reason(2006, "trader_not_found", 404, "There is no user {user}.")
UNKNOWN_GROUP = Reason(2025, "balancing_group_not_found", 404, "There is no balancing group {group}.")
UNKNOWN_MARKET_AREA = Reason(2004, "market_area_not_found", 404, "There is no market area {area}.")
UNKNOWN_AREA = Reason(2008, "delivery_area_not_found", 404, "There is no delivery area {area}.")
UNKNOWN_PRODUCT = Reason(2021, "product_not_found", 404, "There is no product {product}.")
UNKNOWN_CONTRACT = Reason(2022, "contract_not_found", 404, "There is no contract {contract}.")
STALE_RECORD = Reason(
    12580, "concurrent_update", 409, "Someone else has changed {record} in the meantime. Nothing was saved."
)
STALE_PREVIEW = Reason(
    12580, "concurrent_update", 409, "The file or the records have changed since the preview. Nothing was saved."
)
COLUMN_NEEDED = Reason(90058, "column_needed", 422, 'This row creates a {kind}, so the file needs the column "{name}".')
EXPORT_TOO_LARGE = Reason(
    90057, "export_too_large", 413, "An export holds at most {limit:,} rows. Narrow the filters, or use the API."
)
RECORD_DELETED = Reason(90050, "record_is_deleted", 422, "{record} is deleted, and stays so.")
FIXED_FIELD = Reason(90051, "field_cannot_be_changed", 422, "{field} cannot be changed{cause}.")
ALREADY_IN_STATE = Reason(103, "no_modification", 422, "{record} is {state} already.")

MEMBER_EXISTS = Reason(12530, "member_already_exists", 409, "{record} has this {field} already.")
MEMBER_DELETED = Reason(2040, "member_is_deleted", 422, RECORD_DELETED.wording)
MEMBER_ALREADY_ACTIVE = Reason(2081, "member_is_active", 422, ALREADY_IN_STATE.wording)
MEMBER_ALREADY_SUSPENDED = Reason(2082, "member_is_suspended_ecc", 422, ALREADY_IN_STATE.wording)
SUSPENDED_BY_OPERATOR = Reason(
    90052, "member_suspended_by_operator", 403, "A Market Operator suspended {member}, so only one can activate it."
)
_IN_USE = "{record} cannot be deleted while {user} refers to it."
MEMBER_IN_USE = Reason(12506, "exist_bg_assignment_for_member", 422, _IN_USE)

GROUP_EXISTS = Reason(12531, "bg_already_exists", 409, MEMBER_EXISTS.wording)
GROUP_CHANGES_MEMBER = Reason(12601, "bg_member_cannot_be_changed", 422, FIXED_FIELD.wording)
GROUP_IN_USE = Reason(12505, "exist_user_assignment_for_bg", 422, _IN_USE)
_OPEN_ORDERS = "{record} has {orders}{where}. Delete {them} first."
GROUP_HAS_ORDERS = Reason(12504, "exist_open_orders_for_bg", 422, _OPEN_ORDERS)
GROUP_HAS_ORDERS_IN_AREA = Reason(12508, "open_orders_in_bg_and_tso", 422, _OPEN_ORDERS)

USER_EXISTS = Reason(12571, "racf_already_assigned", 409, MEMBER_EXISTS.wording)
USER_DELETED = Reason(12572, "cannot_modify_deleted_user", 422, RECORD_DELETED.wording)
USER_CHANGES_CODE = Reason(12575, "user_code_must_not_be_changed", 422, FIXED_FIELD.wording)
USER_HAS_ORDERS = Reason(12507, "exist_open_orders_for_bg_and_trader", 422, _OPEN_ORDERS)
READ_ONLY_WITH_ORDERS = Reason(12576, "cannot_assign_readonly_role_user_hasopen_orders", 422, _OPEN_ORDERS)
ROLE_OF_ACTIVE_USER = Reason(
    10040, "main_role_cannot_be_modified_when_user_not_suspended", 422, "Suspend {user} before changing its role."
)
OWN_PROFILE = Reason(
    10032,
    "user_cannot_modify_own_profile",
    422,
    "{user} is your own user. Only another Market Operator can change it, so leave it out.",
)
LAST_OPERATOR = Reason(90053, "last_operator", 422, "{user} is the last active Market Operator, and must stay one.")
TRADER_WITHOUT_MEMBER = Reason(12552, "member_id_missing", 422, "A trader needs a member.")
TRADER_WITHOUT_GROUP = Reason(12515, "user_should_have_one_bg", 422, "A trader needs a balancing group.")
DEFAULT_GROUP_NOT_ASSIGNED = Reason(
    12503, "default_bg_must_be_assigned", 422, "The default group must be one of the user's balancing groups."
)
GROUP_OF_OTHER_MEMBER = Reason(
    12516, "bg_doesnt_belong_member", 422, "Balancing group {group} is not one of member {member}."
)
ROLE_WITHOUT_MEMBER = Reason(
    12578,
    "cannot_create_admin_for_non_admin_member",
    422,
    "Only traders have a member, balancing groups, products and areas.",
)

MARKET_AREA_EXISTS = Reason(12528, "market_area_already_exists", 409, MEMBER_EXISTS.wording)
MARKET_AREA_IN_USE = Reason(12509, "market_area_cannot_be_deleted_has_delivery_areas_asssigned", 422, _IN_USE)
AREA_EXISTS = Reason(12529, "delivery_area_already_exists", 409, MEMBER_EXISTS.wording)
AREA_HAS_GROUPS = Reason(12510, "delivery_area_cannot_be_deleted_has_bg_assigned", 422, _IN_USE)
AREA_HAS_PRODUCTS = Reason(12511, "delivery_area_cannot_be_deleted_has_products_assigned", 422, _IN_USE)
AREA_HAS_ORDERS = Reason(12512, "delivery_area_cannot_be_deleted_has_orders_assigned", 422, _OPEN_ORDERS)
AREA_CHANGED_UNHALTED = Reason(
    12676, "delivery_area_must_be_halted_when_being_modified", 422, "Halt delivery area {area} before changing it."
)
AREA_DELETED_UNHALTED = Reason(
    12700, "delivery_area_delete_not_halt", 422, "Halt delivery area {area} before deleting it."
)

PRODUCT_EXISTS = Reason(12623, "product_already_exists", 409, MEMBER_EXISTS.wording)
PRODUCT_WITHOUT_AREA = Reason(12522, "no_tsos_are_assigned_to_product", 422, "A product needs a delivery area.")
PRICES_REVERSED = Reason(3020, "min_over_max_price", 422, "max_price must be above min_price.")
UNKNOWN_TIME_ZONE = Reason(2078, "timezone_not_allowed", 422, "time_zone must be a name such as Europe/Berlin.")
PRODUCT_ALREADY_ACTIVE = Reason(12536, "activation_not_possible_for_active_product", 422, ALREADY_IN_STATE.wording)
PRODUCT_ALREADY_INACTIVE = Reason(12537, "deactivation_not_possible_product_not_active", 422, ALREADY_IN_STATE.wording)
PRODUCT_IS_ACTIVE = Reason(
    12538, "active_product_not_modifiable", 422, "Deactivate product {product} before changing or deleting it."
)
SCHEDULE_FROZEN = Reason(
    12655, "trading_schedule_has_already_contracts", 422, "{field} cannot be changed once the product has contracts."
)
PRODUCT_IN_USE = Reason(90054, "product_is_assigned", 422, _IN_USE)
PRODUCT_HAS_ORDERS = Reason(90055, "product_has_open_orders", 422, _OPEN_ORDERS)

CONTRACT_EXISTS = Reason(90056, "contract_already_exists", 409, "{record} of this product has this {field} already.")
CONTRACT_HAS_CLOSED = Reason(12500, "contract_not_active", 422, "{record} has closed, and stays so.")
CONTRACT_OFF_GRID = Reason(
    2065, "contract_date_must_be_mulitply_by", 422, "{field} must be on a {minutes}-minute grid."
)
CONTRACT_TIMES_REVERSED = Reason(
    2053, "contract_trading_period_start_time_after_end_time", 422, "{field} must be {cause}."
)
CONTRACT_ENDS_IN_PAST = Reason(2058, "contract_phase_end_in_past", 422, "closes_at must be in the future.")
CONTRACT_HAS_OPENED = Reason(
    2057, "contract_cannot_change_end_time_contract_is_active", 422, "opens_at cannot be changed once it has passed."
)

# Orders

UNKNOWN_ORDER = Reason(2014, "order_not_found", 404, "There is no order {order} of this member.")
UNKNOWN_TRADE = Reason(2005, "trade_does_not_exist", 404, "There is no trade {trade} that you may see.")
UNKNOWN_BOOK = Reason(
    2029, "no_orderbook_found_for_contract_and_tso", 404, "Contract {contract} has no book in area {area}."
)
CONTRACT_NOT_OPEN = Reason(12500, "contract_not_active", 422, "Contract {contract} is not open: {cause}.")
AREA_NOT_IN_PRODUCT = Reason(12555, "tso_not_assigned_to_product", 422, "{product} is not traded in area {area}.")
PRICE_OFF_TICK = Reason(
    1125, "invalid_price_modulo_tick_size", 422, "The price {price} is not a multiple of the tick, {tick}."
)
PRICE_OUT_OF_RANGE = Reason(
    1001, "invalid_price_should_be_in_interval", 422, "The price {price} is not between {low} and {high}."
)
QUANTITY_OFF_LOT = Reason(
    1126, "invalid_quantity_modulo_lot_size", 422, "The quantity {quantity} is not a multiple of the lot, {lot}."
)
QUANTITY_OUT_OF_RANGE = Reason(
    1000, "invalid_quantity_should_be_in_interval", 422, "The quantity {quantity} is not between {low} and {high} MW."
)
TEXT_TOO_LONG = Reason(
    1017, "order_text_length_exceeds_250_characters", 422, "The text has more than {limit} characters."
)
IMMEDIATE_BUT_HIBERNATED = Reason(
    1076,
    "validity_restriction_not_allowed_for_orders_for_immediate_execution",
    422,
    "An {restriction} order trades at once or ends, so it cannot be entered hibernated.",
)
ORDER_ENDED = Reason(1155, "order_already_deleted", 422, "Order {order} has ended: it was deleted.")
ORDER_NOT_ACTIVE = Reason(1085, "order_not_active", 422, "Order {order} is hibernated already.")
ORDER_ALREADY_ACTIVE = Reason(1145, "order_is_already_in_active_status", 422, "Order {order} is active already.")
TOO_MANY_ORDERS = Reason(
    90011, "too_many_open_orders", 422, "Your member has {limit:,} open orders, the most that it may have."
)
BOOK_BEING_SWEPT = Reason(
    90012,
    "book_is_being_swept",
    422,
    "Thousands of orders that this would meet are being taken out of the book, so it was not taken. Try again shortly.",
)
STALE_REVISION = Reason(
    12580, "concurrent_update", 409, "Order {order} is at revision {current}, not {sent}. Nothing was changed."
)
CLIENT_ID_REUSED = Reason(
    90010,
    "client_order_id_reused",
    409,
    "This client_order_id belongs to order {order}, which was entered differently.",
)

# Cash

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

# Risk sets and the settlement calendar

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
RISK_SET_OF_PRODUCT = Reason(
    2072, "risk_set_can_not_be_deleted_product", 422, "Risk set {name} is assigned to {product}. Assign another."
)
TOO_MANY = Reason(90024, "too_many_records", 422, "There are {limit:,} {records}, the most that there may be.")
HOLIDAY_EXISTS = Reason(12678, "cannot_create_holiday_already_existing", 409, "{date} is a holiday already: {name}.")
HOLIDAY_WITHOUT_NAME = Reason(12679, "cannot_create_holiday_without_name", 422, "A holiday needs a name.")
UNKNOWN_HOLIDAY = Reason(12683, "holiday_not_found", 404, "There is no holiday {holiday}.")

# Volume limits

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
    12689, "member_volume_limit_already_exists", 409, "Volume limit {limit} is for this product and {whom} already."
)
UNKNOWN_VOLUME_LIMIT = Reason(2073, "member_volume_limit_not_found", 404, "There is no volume limit {limit}.")

# Throttling

THROTTLED = Reason(
    14002,
    "too_many_requests_excpetion",
    429,
    "Member {member} is restricted by its {rule} rule: its load is {load} in {window} s, against L1 {l1} "
    "and L2 {l2}. Retry at {until}; each message until then counts and can postpone that. "
    "Your orders that are active may still trade, also one that this request was to cancel.",
)
TOO_FAST_EXEMPT = Reason(
    90030,
    "too_many_manual_actions",
    429,
    "The trading screen and exempt applications take at most {limit} order actions a second from one user.",
)
PROTECTIVELY_SUSPENDED = Reason(
    10006,
    "user_is_not_active",
    403,
    "User {user} has reached {threshold:,} order messages in one second, and is suspended until a Market Operator "
    "activates it.",
)
