"""Only M7's API can ask for what these refuse. Codes and keys below 90000 are DFS200's."""

from base.errors import Reason

INDICATIVE_WITHOUT_VALIDITY = Reason(
    1104,
    "indicative_order_validity_restriction_must_be_gfs_or_gtd",
    422,
    "An indicative order stays in its list, so its validityRes cannot be NON.",
)
NO_INDICATIVE_QUOTES = Reason(92331, "no_indicative_quotes", 422, "{product} takes only firm quotes, of type Q.")
UNKNOWN_TYPE = Reason(1002, "illegal_order_type", 422, "This request takes no type {type}.")
NO_TRANSFER = Reason(
    1158,
    "aot_is_not_supported_on_product_cannot_be_enabled_on_order",
    422,
    "No product transfers its orders to a linked contract, so aot must be false.",
)
NO_VALIDITY_DATE = Reason(1060, "missing_expiration_time", 400, "A GTD order needs a validityDate.")
UNKNOWN_MODIFICATION = Reason(
    1084, "modification_type_not_supported", 400, "This request takes no ordrModType {state}."
)
TOO_MANY_TO_LIST = Reason(
    92240,
    "too_many_orders_to_list",
    422,
    "More than {limit:,} orders are open. Ask for one acctId or prodName at a time, or page through them over REST.",
)
REFUSED_WITH_LIST = Reason(92241, "refused_with_list", 400, "Another order's fault has refused the whole message.")
NOT_ONE_SCOPE = Reason(2074, "only_one_attributes_must_be_supplied", 400, "Name exactly one of {attributes}.")
