"""In M7, a change that costs an order its place makes a new order. Here the order stays, and stores that new id."""

from typing import Any

from base.units import Quantity, price_text, quantity_text
from base.wire import encode
from journal.turn import Turn
from trading.book.order import Order
from trading.schemas import Renewal, decode_renewal

FIRST_ID = 10**15
"""The new ids lie above every order's own, and within the whole numbers that JavaScript can hold."""


def renew(turn: Turn, old: Order, *, quantity: Quantity) -> dict[str, Any]:
    """Give the fields of the revision that follows `old` with this open quantity, at the back of its book."""
    parent, revision = decode_renewal(old.renewal) if old.renewal else None, old.revision + 1
    renewal = Renewal(
        id=FIRST_ID + turn.next_number("renewal"),
        first_revision=revision,
        first_quantity=quantity_text(quantity),
        parent_id=old.m7_id or old.id,
        parent_revision=revision - parent.first_revision + 1 if parent else revision,
        parent_first_quantity=parent.first_quantity if parent else quantity_text(old.first_quantity or old.total),
        parent_price=price_text(old.price),
        parent_quantity=quantity_text(old.quantity),
        parent_shown=quantity_text(old.shown),
        parent_placed_at=old.placed_at or old.entered_at,
        parent_label=old.label or old.client_order_id,
        parent_text=old.text,
    )
    return {"m7_id": renewal.id, "renewal": encode(renewal).decode(), "placed_at": turn.now}


def earlier_revisions(order: Order) -> int:
    """Count the revisions that an order had before it got its present id in M7's API."""
    return decode_renewal(order.renewal).first_revision - 1 if order.renewal else 0
