"""This module says which resting orders a market area sees, and in what order: the best price, then the oldest.

Matching reads that view from memory. REST, the socket's snapshot and the trading screen read it from the tables.
Each market area sees only its own books, so this is the one place to change for a view of several books merged.
"""

from collections.abc import Iterable
from typing import Any

from django.db.models import OuterRef, QuerySet

from trading import models
from trading.book.order import BUY


def orders(
    contract: int | OuterRef, market_area: str, side: str, last_contract: int | None = None
) -> QuerySet[models.Order]:
    """Give one side of a contract or of a span, best first. All-or-none orders are listed among the others."""
    rows = _resting(market_area).filter(contract=contract, last_contract=last_contract, side=side)
    return rows.order_by(_best_price_first(side), "priority")


def levels(contract: int | OuterRef, market_area: str, side: str) -> QuerySet[models.Order, Any]:
    """Give the prices of one side, best first. Annotating them with an aggregate gives one row for each price."""
    return orders(contract, market_area, side).order_by(_best_price_first(side)).values_list("price")


def blocks(market_area: str | None) -> QuerySet[models.Order]:
    """Give the blocks of every span that a market area sees, in no order. None stands for all market areas."""
    return _resting(market_area).filter(models.SPANS)


def best_first(rows: Iterable[Any]) -> list[Any]:
    """Sort rows of orders, such as a selection of `blocks`, so that each side of each book is in its order."""
    return sorted(rows, key=lambda row: (-row.price if row.side == BUY else row.price, row.priority))


def _resting(market_area: str | None) -> QuerySet[models.Order]:
    rows = models.Order.objects.filter(models.LIVE, priority__gt=0)
    return rows if market_area is None else rows.filter(market_area=market_area)


def _best_price_first(side: str) -> str:
    return "-price" if side == BUY else "price"
