"""Why the market refuses a request. Codes and keys below 90000 are DFS200's; the wording is ours."""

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

# Sockets

TOO_MANY_SOCKETS = Reason(90040, "too_many_connections", 429, "A user may hold {limit} sockets to one server.")
TOO_MANY_SUBSCRIPTIONS = Reason(90041, "too_many_subscriptions", 422, "A socket may hold {limit} subscriptions.")
LISTEN_ONLY = Reason(100, "access_denied", 403, "A browser's session may only listen. Commands need an API token.")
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
MEMBER_EXISTS = Reason(12530, "member_already_exists", 409, "Another member has this {field}.")
GROUP_EXISTS = Reason(12531, "bg_already_exists", 409, "Another balancing group has this {field}.")
USER_EXISTS = Reason(12571, "racf_already_assigned", 409, "Another user has this {field}.")
MARKET_AREA_EXISTS = Reason(12528, "market_area_already_exists", 409, "Another market area has this {field}.")
AREA_EXISTS = Reason(12529, "delivery_area_already_exists", 409, "Another delivery area has this {field}.")
PRODUCT_EXISTS = Reason(12623, "product_already_exists", 409, "Another product has this {field}.")
TRADER_WITHOUT_GROUP = Reason(12515, "user_should_have_one_bg", 422, "A trader needs a balancing group.")
GROUP_OF_OTHER_MEMBER = Reason(
    12516, "bg_doesnt_belong_member", 422, "Balancing group {group} is not one of member {member}."
)
ROLE_WITHOUT_MEMBER = Reason(12578, "cannot_create_admin_for_non_admin_member", 422, "Only traders belong to a member.")
PRODUCT_WITHOUT_AREA = Reason(12522, "no_tsos_are_assigned_to_product", 422, "A product needs a delivery area.")

# Orders

UNKNOWN_ORDER = Reason(2014, "order_not_found", 404, "Your member has no order {order}.")
UNKNOWN_BOOK = Reason(
    2029, "no_orderbook_found_for_contract_and_tso", 404, "Contract {contract} has no book in area {area}."
)
ORDER_TYPE_NOT_OFFERED = Reason(1002, "illegal_order_type", 422, "Orders of type {type} are not offered.")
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
ORDER_ENDED = Reason(1155, "order_already_deleted", 422, "Order {order} has ended: it {cause}.")
ORDER_NOT_ACTIVE = Reason(1085, "order_not_active", 422, "Order {order} is hibernated already.")
ORDER_ALREADY_ACTIVE = Reason(1145, "order_is_already_in_active_status", 422, "Order {order} is active already.")
TOO_MANY_ORDERS = Reason(
    90011, "too_many_open_orders", 422, "Your member has {limit:,} open orders, the most that it may have."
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
    "This needs {needed} {currency}, and the current limit is {current} {currency}.",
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
    90021, "too_many_cash_limits", 422, "Member {member} has {limit} internal limits, the most that it may have."
)
WOULD_BREACH = Reason(
    90022,
    "cash_limit_would_be_breached",
    409,
    "This would leave member {member} with a current limit of {current} {currency}, a breach that "
    "hibernates all its {currency} orders. Repeat it with confirm set to true.",
)
UNKNOWN_RISK_SET = Reason(2067, "risk_set_not_found", 404, "There is no risk set {name}.")
RISK_SET_EXISTS = Reason(2076, "risk_set_name_already_exist", 409, "Another risk set has this {field}.")
RISK_PARAMETER_OUT_OF_RANGE = Reason(
    2079, "risk_factor_must_be_in_range", 422, "{field} must be between -{bound} and {bound}."
)

# Throttling

THROTTLED = Reason(
    14002,
    "too_many_requests_excpetion",
    429,
    "Member {member} is restricted by its {rule} rule: its load is {load} in {window} s, against L1 {l1} "
    "and L2 {l2}. Retry at {until}; each message until then counts and can postpone that. "
    "Your orders stay in the book and may still trade, also one that this request was to cancel.",
)
TOO_FAST_BY_HAND = Reason(
    90030, "too_many_manual_actions", 429, "The trading screen takes at most {limit} order actions a second."
)
