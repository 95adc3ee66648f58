"""An order at one revision. A change makes a new one, so undoing it is putting the old one back."""

from datetime import datetime
from typing import Final

import msgspec

from base.units import Price, Quantity

BUY: Final = "BUY"
SELL: Final = "SELL"

ACTIVE: Final = "ACTI"
HIBERNATED: Final = "HIBE"
ENDED: Final = "IACT"


class Order(msgspec.Struct, frozen=True, array_like=True, gc=False):
    """The fields are the table's columns. Holding no containers keeps a large book from the collector."""

    id: int
    member_id: str
    user_id: str
    group_id: str
    contract_id: int
    area_id: str
    market_area_id: str
    side: str
    restriction: str
    client_order_id: str | None
    fingerprint: int
    """Of the request that entered it, to tell a repeat from another use of its client_order_id."""
    text: str
    entered_at: datetime

    price: Price
    quantity: Quantity
    """What is open."""
    filled: Quantity
    total: Quantity
    """What the trader has asked for in all; `verify` works the open quantity out from it."""
    state: str
    last_action: str
    revision: int
    priority: int
    """Its place in time, lowest first, while it rests in a book. Otherwise 0."""
    updated_at: datetime
    changed_seq: int


COLUMNS = Order.__struct_fields__
CHANGING_COLUMNS = COLUMNS[COLUMNS.index("price") :]
