"""Indicative orders are in no book. The public sees them in lists of their own, which this module reads and shows."""

from typing import Annotated

import msgspec
from django.db.models import QuerySet

from base.units import price_text, quantity_text
from trading import models
from trading.book.order import ACTIVE, BUY, INDICATIVE, Order

EVENT = "indicative"


class Indication(msgspec.Struct):
    """A price at which someone may be willing to trade. Nothing can trade against it."""

    id: int
    contract: int
    last_contract: int | None
    market_area: str
    side: str
    price: str
    quantity: str


class IndicationChange(Indication):
    action: Annotated[str, msgspec.Meta(description="add, change or remove.")]


def active(**filters: object) -> QuerySet[models.Order]:
    return models.Order.objects.filter(models.LIVE, type=INDICATIVE, state=ACTIVE, **filters)


def listed(contract: int, market_area: str) -> list[Indication]:
    """Give a contract's list, with the spans that start with it: bids and then asks, each with the best price first."""
    rows = active(contract=contract, market_area=market_area)
    return [show(o) for o in sorted(rows, key=lambda o: (o.side, -o.price if o.side == BUY else o.price, o.id))]


def show(o: Order | models.Order) -> Indication:
    where = o.contract_id, o.last_contract_id, o.market_area_id
    return Indication(o.id, *where, o.side, price_text(o.price), quantity_text(o.quantity))


def change(old: Order | None, new: Order) -> IndicationChange | None:
    """Give what the public learns of a revision. It learns nothing of a hibernated order, or of a new text."""
    before = show(old) if old and old.state == ACTIVE else None
    after = show(new) if new.state == ACTIVE else None
    if before == after or not (shown := after or before):
        return None
    action = "remove" if not after else "change" if before else "add"
    return IndicationChange(**msgspec.structs.asdict(shown), action=action)
