"""Why an order file, or a row of one, is refused before any market rule is asked."""

from base.errors import Reason

NO_ORDERS = Reason(90860, "no_order_rows", 422, "The file has no order. Fill in side, price and quantity in a row.")
BLANK = Reason(90861, "blank_order_cell", 422, "{name} is blank. A new order needs it.")
UNKNOWN_NAME = Reason(2018, "unknown_contract", 422, "No open contract{where} is called {name}. Write {example}its id.")
AMBIGUOUS_NAME = Reason(90862, "ambiguous_contract", 422, "{name} could be {choices}. {advice}.")
OTHER_PRODUCT = Reason(
    90863, "contract_of_other_product", 422, "Contract {contract} belongs to {actual}, and not to {product}."
)
FIXED = Reason(
    90864,
    "fixed_order_field",
    422,
    "Order {order} has {stored} as its {field}, which cannot change. For a new order, clear id and revision.",
)
KEY_REUSED = Reason(
    90015, "idempotency_key_reused", 409, "This Idempotency-Key came with order file {file}, which was another request."
)
UNKNOWN_FILE = Reason(90866, "order_file_not_found", 404, "There is no order file {file}.")
EXPORT_IN_PARTS = Reason(
    90867,
    "order_export_in_parts",
    413,
    "These are {count:,} open orders, and a file takes {limit:,}. Filter them, or ask for part 1 to {parts}.",
)
