"""These refuse messages of quotes, and requests for one. Codes and keys below 90000 are DFS200's."""

from base.errors import Reason

SEVERAL_PRODUCTS = Reason(
    1113, "quote_different_product", 422, "One message quotes one product, and this has {product} and {other}."
)
BOOK_QUOTED_TWICE = Reason(
    1114, "quote_duplicate_contract", 422, "An earlier quote of this message is for {contract} in {market_area} too."
)
CONTRACT_OF_OTHER_PRODUCT = Reason(
    1117, "contract_must_belong_to_product", 422, "Contract {contract} is not one of {product}."
)
QUOTE_COUNT = Reason(92330, "wrong_number_of_quotes", 422, "A message takes 1 to {limit} quotes, and this has {count}.")
REQUEST_TOO_SOON = Reason(
    12103,
    "it_is_allowed_to_submit_one_order_request_within_5_minutes",
    422,
    "A trader may request one quote in five minutes. Ask again from {at}.",
)
REQUEST_FOR_OFFER = Reason(
    1086, "order_is_otc", 422, "Order {order} is an OTC offer, which the market cannot quote for."
)
NOT_IN_A_BOOK = Reason(92332, "order_not_in_a_book", 422, "Order {order} rests in no book, so no quote could meet it.")
