"""A contract's opening and its close are each an event, which has the contract as REST shows it."""

from django.db.models import F, QuerySet

from journal import audiences
from journal.turn import Turn
from markets.models import Contract
from markets.phases.queries import show
from markets.phases.state import Phases

_COLUMNS = ("id", "name", "state", "delivery_start", "delivery_end", "opens_at", "closes_at", "revision")


def publish(turn: Turn, contracts: QuerySet[Contract]) -> None:
    """Tell subscribers of these contracts, whose new state is in the table already."""
    for row in contracts.order_by("delivery_start", "id").annotate(product_name=F("product__name")):
        publish_row(turn, row, product=row.product_name)


def publish_row(turn: Turn, row: Contract, *, product: str) -> None:
    """Tell subscribers of a contract whose row has been read already."""
    shown = {name: getattr(row, name) for name in _COLUMNS} | {"product": product}
    if books := turn.live_state(Phases).books.get(row.id):
        shown["phases"] = [show(row.id, area, books[area]) for area in sorted(books)]
    turn.emit(audiences.CONTRACTS, "contract", shown)
