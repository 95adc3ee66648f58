"""An `Order` is one revision of an order. A change makes a new revision, and an undo puts the old one back."""

from datetime import datetime
from typing import Final

import msgspec

from base.units import Price, Quantity

BUY: Final = "BUY"
SELL: Final = "SELL"

IMMEDIATE = ("IOC", "FOK")

ACTIVE: Final = "ACTI"
HIBERNATED: Final = "HIBE"
ENDED: Final = "IACT"

LIMIT: Final = "LIMIT"
ICEBERG: Final = "ICEBERG"
STOP: Final = "STOP"
BLOCK: Final = "BLOCK"
QUOTE: Final = "QUOTE"
BALANCE: Final = "BALANCE"
INDICATIVE: Final = "INDICATIVE"
LIFT: Final = "LIFT"
OTC: Final = "OTC"
OFF_BOOK: Final = (OTC, "OPT", "PNC")

OWN_ACCOUNT: Final = "P"
AGENT_ACCOUNT: Final = "A"
ACCOUNT_TYPES: Final = {OWN_ACCOUNT: "Own", AGENT_ACCOUNT: "Agent"}


class Order(msgspec.Struct, frozen=True, array_like=True, omit_defaults=True, gc=False):
    """The fields are the table's columns. No field holds a container, so the garbage collector can skip orders."""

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
    """This hash of the request that entered the order tells a retry from another use of its client_order_id."""
    entered_at: datetime
    minutes: int
    """This is the length of the order's delivery, which for a block is its whole span."""

    type: str
    text: str
    price: Price
    quantity: Quantity
    """This is the quantity that is still open."""
    shown: Quantity
    """The public sees this much of the open quantity while the order is in a book. Only an iceberg shows less."""
    filled: Quantity
    total: Quantity
    """The trader has asked for this quantity in all. `verify` works out the open quantity from it."""
    state: str
    last_action: str
    revision: int
    priority: int
    """This is the order's place in time, lowest first, while it rests in a book. Otherwise it is 0."""
    updated_at: datetime
    changed_seq: int

    peak: Quantity | None = None
    peak_price_delta: Price | None = None
    stop_price: Price | None = None
    valid_until: datetime | None = None
    actor: str | None = None
    """This user sent the last command for the order. It is None if that was the order's owner."""
    last_contract_id: int | None = None
    counterparty_id: str | None = None
    """An OTC order is offered to this balancing group."""
    clearing_account_id: str | None = None
    clearing_account_type: str | None = None
    """An order keeps its clearing account and that type for life. It has both or neither."""
    label: str | None = None
    """The trader's own name for the order. Unlike a `client_order_id`, it may repeat and change."""
    placed_at: datetime | None = None
    """The order last went to the back of its book at this instant. It is None if it has done so only on entry."""
    m7_id: int | None = None
    renewal: str | None = None
    """M7's API knows an order by a new id once a change has cost it its place. `renewals.py` writes these two."""
    first_quantity: Quantity | None = None
    """The order was entered with this quantity. It is None until a modification changes `total`."""

    @property
    def is_whole(self) -> bool:
        """Say whether the order trades only all at once, with an order of the same quantity."""
        return self.last_contract_id is not None or self.restriction == "AON"

    @property
    def steps(self) -> int:
        """Count an open iceberg's slices, or 1 for a stop. Each step enters the book without a command."""
        if self.state == ENDED:
            return 0
        return -(-self.quantity // self.peak) if self.peak else int(self.type == STOP)

    def has_expired(self, now: datetime) -> bool:
        return self.valid_until is not None and self.valid_until <= now

    def slice_after(self, traded: Quantity) -> tuple[Price, Quantity]:
        """Give the price and the shown quantity after a trade. An iceberg whose slice is used up shows its next."""
        if traded < self.shown or traded == self.quantity:
            return self.price, max(0, self.shown - traded)
        assert self.peak
        return self.price + (self.peak_price_delta or 0), min(self.peak, self.quantity - traded)


COLUMNS = Order.__struct_fields__
CHANGING_COLUMNS = tuple(name for name in COLUMNS[COLUMNS.index("type") :] if not name.startswith("clearing_"))
