"""A contract's opening and its close are each an event, which has the contract as REST shows it."""

from django.db.models import QuerySet

from journal import audiences
from journal.turn import Turn
from markets.models import Contract

_COLUMNS = ("id", "name", "state", "delivery_start", "delivery_end", "opens_at", "closes_at", "revision")


def publish(turn: Turn, contracts: QuerySet[Contract]) -> None:
    """Tell subscribers of these contracts, whose new state is in the table already."""
    for product, *values in contracts.order_by("delivery_start", "id").values_list("product__name", *_COLUMNS):
        turn.emit(audiences.CONTRACTS, "contract", dict(zip(_COLUMNS, values, strict=True), product=product))
