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

LIMIT: Final = "LIMIT"
ICEBERG: Final = "ICEBERG"
STOP: Final = "STOP"
BLOCK: Final = "BLOCK"
OTC: Final = "OTC"
OFF_BOOK: Final = (OTC, "OPT", "PNC")


class Order(msgspec.Struct, frozen=True, array_like=True, omit_defaults=True, gc=False):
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
    entered_at: datetime
    minutes: int
    """The length of its delivery; for a block, of the whole span."""

    type: str
    text: str
    price: Price
    quantity: Quantity
    """What is open."""
    shown: Quantity
    """What the public sees of that while it is in a book. Only an iceberg shows less."""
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

    peak: Quantity | None = None
    peak_price_delta: Price | None = None
    stop_price: Price | None = None
    valid_until: datetime | None = None
    actor: str | None = None
    """Who last commanded it, if that was not its owner."""
    last_contract_id: int | None = None
    counterparty_id: str | None = None
    """The balancing group that an OTC order is offered to."""

    @property
    def is_whole(self) -> bool:
        """Whether it trades all at once, with an order of the same quantity."""
        return self.last_contract_id is not None or self.restriction == "AON"

    @property
    def steps(self) -> int:
        """The number of times that an open iceberg or stop can enter the book with no command of its own."""
        if self.state == ENDED:
            return 0
        return -(-self.quantity // self.peak) if self.peak else int(self.type == STOP)

    def has_expired(self, now: datetime) -> bool:
        return self.valid_until is not None and self.valid_until <= now

    def slice_after(self, traded: Quantity) -> tuple[Price, Quantity]:
        """The price and what is shown after a trade. An iceberg whose slice is used up shows its next."""
        if traded < self.shown or traded == self.quantity:
            return self.price, max(0, self.shown - traded)
        assert self.peak
        return self.price + (self.peak_price_delta or 0), min(self.peak, self.quantity - traded)


COLUMNS = Order.__struct_fields__
CHANGING_COLUMNS = COLUMNS[COLUMNS.index("type") :]
