"""A request for books is refused with these."""

from base.errors import Reason

MALFORMED_CONTRACT = Reason(12615, "invalid_contract_id", 404, "A contract's id is above 0, and {contract} is not.")
PRODUCT_NOT_IN_AREAS = Reason(
    10045, "trader_is_not_allowed_to_access_product_with_da", 403, "{product} is not traded in {areas}."
)
TOO_MANY_ENTRIES = Reason(
    92260,
    "books_too_large",
    422,
    "The answer would have {count} books and orders, and the limit is {limit}. Ask for fewer products or areas.",
)
