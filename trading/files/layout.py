"""An order file's columns have the names of an order's fields in REST."""

from typing import Any

from base.sheets.reader import Column
from trading.book.order_types import TYPE_AMOUNTS, TYPE_FIELDS
from trading.commands import CLEARING_FIELDS

MAX_ROWS = 1_000
MAX_BYTES = 2 * 1024 * 1024

_CELL_TYPES: dict[str, Any] = {**dict.fromkeys(TYPE_AMOUNTS, "decimal"), "lifts": "integer"}
COLUMNS = (
    Column("product", required=False),
    Column("contract"),
    Column("area"),
    Column("side"),
    Column("quantity", "decimal"),
    Column("price", "decimal"),
    Column("type", required=False),
    Column("restriction", required=False),
    *(Column(name, _CELL_TYPES.get(name, "text"), required=False) for name in TYPE_FIELDS),
    Column("valid_until", required=False),
    Column("state", required=False),
    Column("balancing_group", required=False),
    Column("client_order_id", required=False),
    Column("text", required=False),
    Column("id", "integer", required=False),
    Column("revision", "integer", required=False),
    *(Column(name, required=False) for name in CLEARING_FIELDS),
)
RESULT_COLUMNS = tuple(Column(name, "ignored", required=False) for name in ("line", "outcome", "filled", "errors"))
"""A file of results has these too. It can be uploaded, once its refused rows are corrected."""
NAMES = tuple(column.name for column in COLUMNS)
ORDER_FIELDS = tuple(name for name in NAMES if name not in ("product", "lifts"))
"""A stored order has a field for each of these columns."""
AMOUNTS = tuple(column.name for column in COLUMNS if column.type == "decimal")
NEEDED = tuple(column.name for column in COLUMNS if column.required)
PLACE = ("product", "contract", "area")
"""A template fills in these columns. A row with nothing else is no order."""
