"""These refuse indicative orders, lifts, and what a lift product does not take. Codes below 90000 are DFS200's."""

from base.errors import Reason

# Indicative orders

NO_INDICATIVE_ORDERS = Reason(
    1131, "indicative_orders_not_supported_for_product", 422, "{product} takes no indicative orders."
)
EMPTY_INDICATIVE = Reason(1129, "indicative_order_must_have_quantity", 422, "An indication needs a quantity above 0.")
RESTRICTED_INDICATIVE = Reason(
    1130,
    "indicative_order_execution_restriction_must_be_non",
    422,
    "An indicative order never trades, so it cannot be {restriction}.",
)
TOO_MANY_INDICATIVE = Reason(
    92345,
    "too_many_indicative_orders",
    422,
    "A member may have {limit:,} indicative orders for one contract in one market area. Change or delete one.",
)
INDICATIVE_LIST_FULL = Reason(
    92346, "indicative_list_full", 422, "This contract has {limit:,} indicative orders in this market area already."
)

# Lift products

NO_LIFT_ORDERS = Reason(1109, "lift_orders_are_not_supported_for_product", 422, "{product} takes no lift orders.")
LIFT_NOT_IMMEDIATE = Reason(
    1007, "lift_order_execution_restriction_must_be_fok_or_ioc", 422, "A lift never rests, so it needs IOC or FOK."
)
LIFT_DATED = Reason(
    1108, "lift_order_validity_restriction_must_be_none", 422, "A lift never rests, so it has no validity."
)
RESTRICTED_IN_LIFT_PRODUCT = Reason(
    1110,
    "restriction_is_not_allowed_for_lift_product",
    422,
    "Nothing matches by itself in {product}, so only a lift can be {execution_restriction}.",
)
TYPE_IN_LIFT_PRODUCT = Reason(
    1111,
    "order_type_is_not_allowed_for_lift_product",
    422,
    "Nothing matches by itself in {product}, so it takes no order of type {order_type}.",
)
NO_LIFT_TARGET = Reason(92340, "missing_order_to_lift", 422, "A lift needs lifts, the id of the order that it takes.")
TARGET_WITHOUT_LIFT = Reason(92341, "only_a_lift_names_an_order", 422, "An order of type {type} lifts no other.")
NOTHING_TO_LIFT = Reason(92342, "nothing_to_lift", 422, "The other side of this book has no such order to lift.")
LIFT_BEYOND_LIMIT = Reason(92343, "lift_beyond_limit", 422, "The order to lift is at {price}, beyond your limit.")
LIFT_MISFITS = Reason(
    92344, "lift_quantity_misfits", 422, "The order to lift shows {quantity} MW, and cannot fill this quantity."
)
