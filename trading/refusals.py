"""These refusals say why an order, a basket, an offer, a recall or a subscription is refused.

Codes and keys below 90000 are DFS200's, misprints included; the wording is ours.
"""

from base.errors import Reason, Refusal

# Who acts

NO_RIGHT_ON_BEHALF = Reason(
    2000, "on_behalf_actions_not_allowed", 403, "You have no right to act on behalf of another trader."
)
NO_TRADER_NAMED = Reason(
    1011, "no_trader_selected_for_on_behalf_order", 403, "Name the trader of that group in on_behalf_of."
)
NO_ORDERS_OF_ONES_OWN = Reason(
    100, "access_denied", 403, "An operator trades only for a trader. Name one in on_behalf_of."
)
TRADER_OF_OTHER_MEMBER = Reason(
    10028, "trader_is_not_allowed_to_modify_orders_of_other_member", 403, "Your member has no trader {user}."
)
NOT_A_TRADER = Reason(10007, "user_does_not_have_trader_role", 422, "User {user} is no trader.")
ACTOR_NOT_IN_GROUP = Reason(
    10030, "balancing_group_not_assigned", 403, "You are not assigned to balancing group {group}."
)
ACTOR_NOT_ON_PRODUCT = Reason(
    10004,
    "trader_is_not_allowed_to_trade_the_product_for_the_bg",
    403,
    "You may not trade {product} in {area} yourself, so not for {user} either.",
)
ORDER_OF_OTHER_TRADER = Reason(
    10039,
    "trader_is_not_allowed_to_modify_orders_of_other_trader",
    403,
    "Order {order} is {user}'s. Others may hibernate or delete it, and change it only on that trader's behalf.",
)
TWO_TRADERS_NAMED = Reason(
    1096, "current_logged_user_does_not_match_passed_trader_id", 422, "This is sent for {trader}, and names {user}."
)
OTHER_USERS_ORDERS = Reason(
    12535,
    "given_trader_id_is_null_or_does_not_match_current_trader_id",
    403,
    "The user must be you, or the trader in on_behalf_of.",
)
READ_ONLY_ENTERS = Reason(10014, "readonly_user_cannot_enter_orders", 403, "A read-only user cannot enter orders.")
READ_ONLY_MODIFIES = Reason(10015, "readonly_user_cannot_modify_orders", 403, "A read-only user cannot change orders.")
READ_ONLY_ASKS = Reason(
    10018, "readonly_user_cannot_perform_order_request", 403, "A read-only user cannot ask for a quote."
)
READ_ONLY_ACCEPTS = Reason(
    10001, "readonly_user_cannot_accept_otc_order", 403, "A read-only user cannot accept an offer."
)
READ_ONLY_REJECTS = Reason(
    10016, "readonly_user_cannot_reject_otc_order", 403, "A read-only user cannot reject an offer."
)
READ_ONLY_RECALLS = Reason(10017, "t_recall", 403, "A read-only user cannot ask for a recall.")

# What an order must name

NO_CONTRACT = Reason(1061, "missing_contract", 400, "{field} is required.")
NO_AREA = Reason(12518, "missing_tso_id", 400, "{field} is required.")
NO_SIDE = Reason(1067, "missing_buy_code", 400, "{field} is required.")
NO_PRICE = Reason(1063, "missing_price", 400, "{field} is required.")
NO_LAST_CONTRACT = Reason(1061, "missing_contract", 422, "A block needs last_contract, the contract that it ends with.")
NO_STOP_PRICE = Reason(1064, "missing_stop_price", 422, "A stop order needs a stop_price.")
NO_COUNTERPARTY = Reason(
    1018,
    "target_balancing_group_must_be_set",
    422,
    "An OTC order needs a counterparty: the balancing group that it is offered to.",
)
NO_PEAK = Reason(1021, "peak_quantity_must_be_positive", 422, "An iceberg needs a peak above 0.")

# Types and restrictions

PEAK_WITHOUT_ICEBERG = Reason(
    1019, "peak_quantity_supported_only_for_iceberg_orders", 422, "Only an iceberg has a peak."
)
DELTA_WITHOUT_ICEBERG = Reason(
    1020, "peak_delta_supported_only_for_iceberg_orders", 422, "Only an iceberg has a peak_price_delta."
)
NOT_AN_ICEBERG = Reason(1093, "order_is_not_iceberg", 422, "Order {order} is no iceberg, so it has no {field}.")
STOP_PRICE_WITHOUT_STOP = Reason(
    1058, "stop_price_only_for_stop_orders", 422, "Only a stop order that still waits has a stop_price."
)
SPAN_WITHOUT_BLOCK = Reason(
    1051,
    "cannot_enter_open_for_user_defined_blocks",
    422,
    "An order of type {type} is for one contract. Several need the type BLOCK.",
)
COUNTERPARTY_WITHOUT_OTC = Reason(
    1002, "illegal_order_type", 422, "An order of type {type} has no counterparty. An offer has the type OTC."
)
RESTRICTED_ICEBERG_OR_OTC = Reason(
    1027,
    "iceberg_otc_orders_do_not_allow_execution_restrictions",
    422,
    "An order of type {type} cannot be {restriction}.",
)
RESTRICTED_STOP = Reason(
    1043, "restriction_is_not_allowed_for_stop_orders", 422, "A stop order cannot be {restriction}."
)
RESTRICTED_BLOCK = Reason(
    1042,
    "restriction_is_not_allowed_for_block_orders",
    422,
    "A block trades whole anyway, so it cannot be {restriction}. IOC does that.",
)
BLOCK_KEEPS_RESTRICTION = Reason(
    1047,
    "not_allowed_to_change_restriction_for_block_orders",
    422,
    "A block keeps the restriction that it was entered with.",
)
AON_FOR_ONE_CONTRACT = Reason(
    1050,
    "cannot_enter_aon_for_canonical_contract",
    422,
    "In {product} only a block can be AON. For one contract there is FOK.",
)
AON_NOT_OFFERED = Reason(
    1029, "execution_restriction_AON_is_not_allowed_for_selected_instrument", 422, "{product} takes no AON orders."
)
AON_PRODUCT = Reason(
    1119,
    "aon_product_restriction_supports_only_aon_fok_orders",
    422,
    "In {product} every order trades whole, so it must be AON or FOK.",
)
ICEBERG_IN_AON_PRODUCT = Reason(
    1120,
    "iceberg_is_not_allowed_for_aon_product",
    422,
    "In {product} every order trades whole, which an iceberg cannot.",
)
OTC_ONLY = Reason(
    1118, "order_type_not_supported_for_otc_only_product", 422, "{product} has no books, so it takes no {type} orders."
)
NO_ICEBERGS = Reason(1040, "iceberg_orders_are_not_supported_for_product", 422, "{product} takes no icebergs.")
NO_STOPS = Reason(1041, "stop_orders_are_not_supported_for_product", 422, "{product} takes no stop orders.")
NO_BLOCKS = Reason(1038, "block_orders_are_not_supported_for_product", 422, "{product} takes no blocks.")
NO_OTC = Reason(1036, "otc_trades_are_not_supported_by_product", 422, "{product} takes no OTC offers.")
NO_OPT = Reason(1132, "opt_orders_not_supported_for_product", 422, "{product} takes no pre-arranged trades.")
NO_PNC = Reason(1107, "pnc_orders_not_supported_for_product", 422, "{product} takes no confidential trades.")
ONLY_OPERATORS_REGISTER = Reason(
    1012,
    "not_enough_privileges_to_use_selected_order_type",
    403,
    "Only a Market Operator registers an OPT or PNC trade.",
)
TWO_ORDERS_NEEDED = Reason(
    3022,
    "two_prearranged_orders_expected",
    422,
    "A pre-arranged trade is registered as one buy order and one sell order together.",
)
PRICE_OUTSIDE_AREA = Reason(1003, "price_out_of_valid_range", 422, "In {area} a price must be {bound}.")
SELF_TRADE = Reason(
    1149,
    "order_rejected_self_trade_protection",
    422,
    "This would trade with your member's own order {order}, which self-trade prevention forbids.",
)
TOO_MANY_TRADES = Reason(
    90017, "too_many_trades", 422, "This would make more than {limit:,} trades at once. Send it in smaller parts."
)
TOO_MANY_SELF_TRADES = Reason(
    90025,
    "too_many_self_trades",
    422,
    "This would make more than {limit:,} trades with your own member's orders at once. Delete those, or send less.",
)
ACTIVATION_OVERTAKEN = Reason(
    90026, "activation_overtaken", 409, "A hibernation or deletion of your member's orders came in between."
)
TOO_MUCH_AT_ONCE = Reason(
    90018,
    "too_much_at_once",
    422,
    "This would make more trades than one command may, with what came before it there. Send it by itself.",
)


# Icebergs

TOTAL_NEGATIVE = Reason(1045, "hidden_quantity_must_be_positive", 422, "An iceberg's quantity cannot be negative.")
TOTAL_OFF_LOT = Reason(
    1146,
    "invalid_hidden_order_quantity_must_reflect_lot_size",
    422,
    "The iceberg's quantity {quantity} is not a multiple of the lot, {lot}.",
)
TOTAL_OUT_OF_RANGE = Reason(
    1005,
    "invalid_hidden_quantity_should_be_in_interval",
    422,
    "The iceberg's quantity {quantity} is not between {low} and {high} MW.",
)
PEAK_OFF_LOT = Reason(
    1147,
    "invalid_peak_size_order_quantity_must_reflect_lot_size",
    422,
    "The peak {quantity} is not a multiple of the lot, {lot}.",
)
PEAK_OUT_OF_RANGE = Reason(
    1022, "invalid_peak_quantity_should_be_in_interval", 422, "The peak {quantity} is not between {low} and {high} MW."
)
PEAK_ABOVE_TOTAL = Reason(
    1046,
    "peak_quantity_is_larger_than_total_quantity",
    422,
    "The peak {peak} is more than the whole quantity, {quantity}.",
)
DELTA_OFF_TICK = Reason(
    12621,
    "invalid_ppd_different_from_tick_size",
    422,
    "The peak price delta {delta} is not a multiple of the tick, {tick}.",
)
BUY_DELTA_RISES = Reason(
    1023,
    "buy_iceberg_order_cannot_have_ppd_greater_than_0",
    422,
    "Slices move away from the market, so a buy's peak_price_delta is 0 or negative.",
)
SELL_DELTA_FALLS = Reason(
    1024,
    "sell_iceberg_orders_cannot_have_ppd_smaller_than_0",
    422,
    "Slices move away from the market, so a sell's peak_price_delta is 0 or positive.",
)
DELTA_TOO_WIDE = Reason(
    1028, "iceberg_order_violates_peak_price_delta_range", 422, "In {product} a slice moves by at most {bound}."
)
LAST_SLICE_TOO_LOW = Reason(
    1025,
    "future_price_of_iceberg_is_smaller_than_minimal_product_price",
    422,
    "The last slice would be priced at {price}, and the lowest price is {bound}.",
)
LAST_SLICE_TOO_HIGH = Reason(
    1026,
    "future_price_of_iceberg_is_greater_than_max_product_price",
    422,
    "The last slice would be priced at {price}, and the highest price is {bound}.",
)
TOO_MANY_SLICES = Reason(
    90014,
    "too_many_iceberg_slices",
    422,
    "With this one, your member's icebergs on this side of the book would have {count:,} slices, "
    "and they may have {limit:,}. Raise the peak.",
)

# Stops, blocks and good-till-date

TOO_MANY_STOPS = Reason(
    90027,
    "too_many_stops",
    422,
    "With this one, your member would have {count:,} stops on this side of the book, and it may have {limit:,}.",
)
BUY_STOP_REACHED = Reason(
    1056, "invalid_stop_price_under_current_price", 422, "A buy's stop_price must be above the last trade, at {last}."
)
SELL_STOP_REACHED = Reason(
    1057, "invalid_stop_price_above_current_price", 422, "A sell's stop_price must be below the last trade, at {last}."
)
BLOCK_MISFITS = Reason(
    2037,
    "block_contract_delivery_has_to_match_base_delivery",
    422,
    "A block spans adjoining contracts of one product, but {cause}.",
)
BLOCK_REVERSED = Reason(
    12539,
    "invalid_contract_times",
    422,
    "A block's last contract comes after its first, and {last} is not after {first}.",
)
BLOCK_IN_REPEATED_HOUR = Reason(
    1055,
    "block_contracts_which_start_at2_are_not_allowed_on_dst_end_day",
    422,
    "A block cannot start with {contract}, in the hour that the clock change repeats.",
)
VALIDITY_PASSED = Reason(
    1070, "valdate_cannot_be_in_the_past", 422, "valid_until must be in the future. It is now {at}."
)
VALID_PAST_CLOSE = Reason(
    1074, "valdate_cannot_be_later_than_trading_end", 422, "valid_until is after the contract's close, at {at}."
)
VALID_INTO_DELIVERY = Reason(
    1071,
    "valdate_cannot_be_after_contract_expiration",
    422,
    "valid_until is within the delivery. The contract closes at {at}.",
)
VALID_PAST_DELIVERY = Reason(
    1072,
    "valdate_cannot_be_after_contract_end_of_delivery",
    422,
    "valid_until is after the delivery. The contract closes at {at}.",
)
IMMEDIATE_BUT_DATED = Reason(
    1076,
    "validity_restriction_not_allowed_for_orders_for_immediate_execution",
    422,
    "An {restriction} order trades at once or ends, so it has no valid_until.",
)

# Orders that have ended

ORDER_TRADED = Reason(
    1089, "order_should_be_active_or_hibernated_current_state_is", 422, "Order {order} has ended: it traded in full."
)
ORDER_ENDED_WITH_CONTRACT = Reason(
    1048, "cannot_modify_order_in_contract_state", 422, "Order {order} has ended, and its contract has closed."
)

# Baskets and mass actions

NO_EXECUTION = Reason(1143, "list_execution_restriction_is_invalid", 400, "execution must be NONE, VALID or LNKD.")
EMPTY_BASKET = Reason(1137, "no_orders_submitted", 422, "There is no order in this.")
BASKET_TOO_LARGE = Reason(
    12104, "maximum_import_order_amount", 422, "This has {count:,} items, and may have {limit:,}."
)
TOO_MANY_ACTIVATIONS = Reason(
    12100,
    "maximum_amount_of_activated_orders",
    422,
    "This activates {count:,} orders, and a basket holds {limit:,}. A mass action has no such limit.",
)
TOO_MANY_DELETIONS = Reason(
    12101,
    "maximum_amount_of_removed_orders",
    422,
    "This deletes {count:,} orders, and a basket holds {limit:,}. A mass action has no such limit.",
)
TOO_MANY_HIBERNATIONS = Reason(
    12102,
    "maximum_amount_of_inactivated_orders",
    422,
    "This hibernates {count:,} orders, and a basket holds {limit:,}. A mass action has no such limit.",
)
NO_LINKED_BASKETS = Reason(1015, "linked_orders_not_supported_for_product", 422, "{product} takes no linked baskets.")
LINKED_BUT_NOT_FOK = Reason(
    1016, "linked_orders_must_have_fill_or_kill_restriction", 422, "Every item of a linked basket enters a FOK order."
)
LINKED_ORDER_UNFILLED = Reason(
    90013, "linked_order_not_filled", 422, "Not every order of the linked basket can be filled, so none has traded."
)
FAILED_AFTER_TRADING = Reason(
    90019,
    "basket_failed_after_trading",
    422,
    "An order is refused once those before it have traded, so none was accepted. Send them one by one to see which.",
)
BASKET_KEY_REUSED = Reason(90015, "idempotency_key_reused", 409, "This key was used at {at} for other orders.")
SEVERAL_SCOPES = Reason(
    2041,
    "either_member_account_trader_id_may_be_supplied",
    422,
    "Name a user, a balancing_group or a member, but only one of them.",
)
NO_SCOPE = Reason(
    2074,
    "only_one_attributes_must_be_supplied",
    403,
    "An operator has no orders. Name a user, a balancing_group or a member.",
)
AREA_WITHOUT_USER = Reason(
    2075,
    "attribute_can_be_supplied_only_with_other_attributes",
    422,
    "An area narrows one user's orders, not a group's or a member's.",
)
AREA_ACTIVATED = Reason(
    1148,
    "delivery_area_allowed_only_for_deac_or_dele_modtype",
    422,
    "Orders are hibernated or deleted by area, but not activated.",
)
MEMBER_IS_FOR_OPERATORS = Reason(
    10027,
    "this_request_type_available_only_for_admins",
    403,
    "Only a Market Operator acts on all of a member's orders. Name a balancing_group.",
)
OPERATOR_ACTIVATES_USER = Reason(
    10024,
    "operation_not_supported_for_traders",
    422,
    "An operator activates a trader's orders only on its behalf. Name it in on_behalf_of.",
)
OPERATOR_ACTIVATES_GROUP = Reason(
    10025,
    "operation_not_supported_for_bg",
    422,
    "An operator can hibernate or delete a group's orders, but not activate them.",
)
OPERATOR_ACTIVATES_MEMBER = Reason(
    10026,
    "operation_not_supported_for_member",
    422,
    "An operator can hibernate or delete a member's orders, but not activate them.",
)

# OTC

UNKNOWN_COUNTERPARTY = Reason(
    2016, "unknown_target_balancing_group", 422, "There is no balancing group {group} to offer this to."
)
OFFER_TO_ONESELF = Reason(90016, "offer_to_own_group", 422, "A balancing group cannot make an offer to itself.")
GROUP_WITHOUT_OTC = Reason(
    1037, "balancing_group_is_not_otc_enabled", 422, "Balancing group {group} may not trade outside the book."
)
COUNTERPARTY_WITHOUT_OTC_RIGHT = Reason(
    1035, "target_balancing_group_is_not_otc_enabled", 422, "Balancing group {group} takes no OTC offers."
)
COUNTERPARTY_NOT_ON_PRODUCT = Reason(
    1033,
    "target_balancing_group_is_not_allowed_to_trade_product",
    422,
    "Balancing group {group} does not trade {product}.",
)
COUNTERPARTY_WITHOUT_TRADER = Reason(
    1092, "otc_not_possible_no_user_with_trading_role", 422, "Balancing group {group} has no trader who could answer."
)
OTHER_MARKET_AREA = Reason(
    1080,
    "otc_trades_can_be_done_only_within_the_same_market",
    422,
    "Both sides must deliver in market area {market_area}, and {cause}.",
)
NO_OPEN_ROUTE = Reason(
    1077, "cross_border_otc_not_available", 422, "No power can go from {source} to {target}, because {cause}."
)
ROUTE_TOO_NARROW = Reason(
    1079,
    "no_capacity_available_to_accept_cross_border_otc",
    422,
    "This trade needs {needed} MW from {source} to {target}, and {free} MW are available.",
)
BORDERS_DISABLED = Reason(
    2034, "capacity_disconnected", 422, "All borders are disabled, so no power can go from {source} to {target}."
)
OFFER_HIBERNATED_AT_ENTRY = Reason(
    1086, "order_is_otc", 422, "An OTC order is shown to its counterparty at once, so it cannot be entered hibernated."
)
UNKNOWN_OFFER = Reason(2014, "order_not_found", 404, "There is no offer {order} by this member or to it.")
ONLY_RECEIVER_ACCEPTS = Reason(
    1081,
    "cannot_execute_only_target_bg_can_accept",
    403,
    "Only a trader of balancing group {group} can accept this offer.",
)
ONLY_RECEIVER_REJECTS = Reason(
    1082,
    "cannot_execute_only_target_bg_can_reject",
    403,
    "Only a trader of balancing group {group} can reject this offer.",
)
OFFER_NOT_OPEN = Reason(1083, "cannot_accept_incactive_otc_trade", 422, "Offer {order} {cause}.")
OFFER_CHANGED = Reason(
    1049, "concurrent_order_access", 409, "Offer {order} is at revision {current}, not {sent}. Look at its terms again."
)
OFFER_IN_HALTED_AREA = Reason(
    1087, "cant_accept_otc_tso_in_halt", 422, "Delivery area {area} is halted, so no offer is accepted there."
)
OFFER_BELOW_AREA = Reason(
    1090,
    "cant_accept_otc_price_lower_than_tso_min_price",
    422,
    "The offer's price is too low for {area}, where it must be {bound}.",
)
OFFER_ABOVE_AREA = Reason(
    1091,
    "cant_accept_otc_price_higher_than_tso_max_price",
    422,
    "The offer's price is too high for {area}, where it must be {bound}.",
)

# Recall and cancellation

NO_PARTY = Reason(12534, "recall_requested_by_unknown_party", 404, "Your member is no party to trade {trade}.")
TRADE_CHANGED = Reason(
    2011,
    "trade_is_concurrently_updated_by_another_user",
    409,
    "Trade {trade} is at revision {current}, not {sent}. Nothing was changed.",
)
GROUP_SUSPENDED_RECALLS = Reason(
    10002, "balancing_group_suspended_recall_request", 403, "Balancing group {group} is suspended."
)
RECALL_OFF_BOOK = Reason(
    3017,
    "otc_cannot_be_recalled",
    422,
    "Trade {trade} was agreed outside the book. Only a Market Operator can cancel it.",
)
RECALL_REPEATED = Reason(
    3006, "recall_already_requested", 422, "The recall of trade {trade} was requested before, and waits for a decision."
)
RECALL_AFTER_GRANT = Reason(3005, "recall_already_granted", 422, "The recall of trade {trade} has been granted.")
RECALL_AFTER_REJECTION = Reason(
    3004, "recall_already_rejected", 422, "The recall of trade {trade} has been rejected, and a trade gets one request."
)
TRADE_RECALLED = Reason(
    3001, "trade_is_already_recalled", 422, "Trade {trade} has been recalled, so there is nothing to decide."
)
TRADE_CANCELLED = Reason(3002, "trade_is_already_cancelled", 422, "Trade {trade} has been cancelled.")
CANCEL_AFTER_GRANT = Reason(
    3018,
    "cancellation_of_trade_in_state_not_possible",
    422,
    "Trade {trade} has been recalled, so it cannot be cancelled too.",
)
NO_RECALL_WAITS = Reason(
    1136, "recall_resolution_impossible_if_recall_not_requested", 422, "No request to recall trade {trade} is waiting."
)
RECALL_AFTER_CLOSE = Reason(3000, "contract_already_expired", 422, "The contract of trade {trade} closed at {at}.")
RECALL_TOO_LATE = Reason(
    2013, "trade_execution_too_long_ago", 422, "The time to ask for a recall of trade {trade} ended at {at}."
)
RECALL_NEAR_DELIVERY = Reason(
    2012, "trade_delivery_too_close", 422, "The delivery of trade {trade} is so near that requests ended at {at}."
)
TRADED_NEAR_DELIVERY = Reason(
    3007,
    "recall_not_possible_trade_execution_too_close_to_delivery",
    422,
    "Trade {trade} was made after {at}, too near its delivery to be recalled.",
)
RECALL_TOO_SMALL = Reason(
    3008,
    "recall_not_possible_insufficient_quantity",
    422,
    "Trade {trade} is worth less than {bound}, the least that is recalled.",
)
UNDOING_BREACHES = Reason(
    3019,
    "trade_cancel_negative_limit",
    409,
    "Undoing this trade would leave {members}. A breach hibernates all of a member's orders in that currency. "
    "Repeat it with confirm set to true.",
)
UNDOING_EXCEEDS_POSITION = Reason(
    3019,
    "trade_cancel_negative_limit",
    409,
    "Undoing this trade would take {members} past the commodity limit. Repeat it with confirm set to true.",
)
UNDOING_AFTER_CLOSURE = Reason(
    3014,
    "capacity_recall_not_possible_gate_closure_time",
    409,
    "Undoing this trade would return {flow}, which closed for this delivery at {at}. "
    "Repeat it with confirm set to true.",
)
UNDOING_OVER_DISABLED_BORDER = Reason(
    3015,
    "capacity_recall_for_trade_failed",
    409,
    "Undoing this trade would return {flow}, which is {state}. Repeat it with confirm set to true.",
)
UNDOING_EXCEEDS_CAPACITY = Reason(
    3016,
    "capacity_recall_for_trade_failed_because_of",
    409,
    "Undoing this trade would return {flow}, and pass its limit by {excess} MW. Repeat it with confirm set to true.",
)
UNDOING_QUESTIONS = (
    UNDOING_BREACHES,
    UNDOING_EXCEEDS_POSITION,
    UNDOING_AFTER_CLOSURE,
    UNDOING_OVER_DISABLED_BORDER,
    UNDOING_EXCEEDS_CAPACITY,
)
"""An operator overrides these by confirming."""


def cause_of(question: Refusal) -> str:
    """Give what such a refusal asks about, without its advice to programs."""
    return question.message.removesuffix(" Repeat it with confirm set to true.")


REQUEST_EXPIRED = Reason(
    9000, "request_expired", 422, "The request expired at {at}, before its turn. Nothing was done."
)

GROUP_NOT_ASSIGNED = Reason(
    10022,
    "trader_is_not_allowed_to_trade_for_balancing_group",
    403,
    "You do not trade for a balancing group called {group}.",
)
GROUP_MALFORMED = Reason(2015, "unknown_balancing_group", 403, "This is not the code of a balancing group.")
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
UNKNOWN_ORDER = Reason(2014, "order_not_found", 404, "There is no order {order} of this member.")
UNKNOWN_TRADE = Reason(2005, "trade_does_not_exist", 404, "There is no trade {trade} that you may see.")
UNKNOWN_BOOK = Reason(
    2029, "no_orderbook_found_for_contract_and_tso", 404, "Contract {contract} has no book in area {area}."
)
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

# Clearing accounts

NO_CLEARING_ACCOUNTS = Reason(
    2019, "clearing_houses_disabled", 422, "{product} is traded without clearing accounts, so leave out {field}."
)
UNKNOWN_ACCOUNT_TYPE = Reason(1152, "unsupported_clearing_account_type", 422, "{field} must be A (agent) or P (own).")
ACCOUNT_NOT_OF_GROUP = Reason(
    12545, "clearing_account_not_found", 422, "Balancing group {group} has no clearing account {account}."
)
ACCOUNT_NOT_IN_AREA = Reason(
    12544, "clearing_account_not_assigned", 422, "Clearing account {account} cannot be used in area {area}."
)
ACCOUNT_INACTIVE = Reason(12546, "inactive_clearing_account", 422, "Clearing account {account} is deactivated.")
HOUSE_INACTIVE = Reason(
    12541, "invalid_clearing_houses", 422, "Clearing account {account} is at {house}, which is deactivated."
)
GROUP_WITHOUT_ACCOUNT = Reason(
    12616,
    "no_clearing_account_assignments",
    422,
    "{product} needs a clearing account, and balancing group {group} has none in area {area}. Ask a Market Operator.",
)
NO_DEFAULT_ACCOUNT = Reason(
    91400,
    "no_default_clearing_account",
    422,
    "Balancing group {group} has no default clearing account in area {area}, so the order must name one.",
)

# A side of a quote

NO_QUOTES = Reason(1116, "quote_not_allowed_for_product", 422, "{product} takes no quotes.")
RESTRICTED_QUOTE = Reason(
    1044,
    "restriction_is_not_allowed_for_quote_orders",
    422,
    "A quote rests in the book, so it cannot be {restriction}.",
)
QUOTE_SIDE_EXISTS = Reason(
    1031,
    "existing_quote_order",
    422,
    "Order {order} is this side of {group}'s quote in that book. Change it, or send a whole quote.",
)
CROSSED_QUOTE = Reason(
    1115, "quote_invalid_price", 422, "A quote's ask must be above its bid, and in {contract} it is {ask} to {bid}."
)
