"""This module reads the price ladder and the chart's trades for the contract that a screen has chosen."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

from django.db.models import BooleanField, Count, ExpressionWrapper, Min, Q, Sum

from base.clock import to_ms
from base.units import Price, Quantity, price_text, quantity_text
from journal.queries import head_seq
from markets.phases import AUCTION
from trading import book_view, queries
from trading.book.order import BUY, SELL

LEVELS = 20
MAX_POINTS = 2_000

Level: TypeAlias = tuple[Price, Quantity, int, Quantity | None, int | None]
"""A level has its price, quantity and number of orders, and then the member's own quantity and an order to edit."""
Marks: TypeAlias = dict[tuple[str, Price], tuple[Quantity, int]]
"""This has the own quantity and an order to edit, by side and price."""


def ladder(contract: int, market_area: str, own: Q, **only: str) -> dict[str, object]:
    """Give the ladder of an area that sees only its own book, or only those of its orders that match `only`."""
    figures = {"own": Sum("shown", filter=own), "order": Min("id", filter=own)}
    prices = {side: book_view.levels(contract, market_area, side).filter(**only) for side in (BUY, SELL)}
    sides = {side: rows.annotate(Sum("shown"), Count("id"), **figures)[:LEVELS] for side, rows in prices.items()}
    return shown(contract, sides)


def marks(contract: int, market_area: str, own: Q) -> Marks:
    return {
        (side, price): (quantity, order)
        for side in (BUY, SELL)
        for price, quantity, order in (
            book_view.levels(contract, market_area, side).filter(own).annotate(Sum("shown"), Min("id"))[:LEVELS]
        )
    }


def order_by_order(contract: int, market_area: str, own: Q) -> dict[str, object]:
    """Give a lift product's ladder. Each row is one order, with the id by which it is taken."""
    found = {
        side: list(
            book_view.orders(contract, market_area, side)
            .annotate(is_own=ExpressionWrapper(own, BooleanField()))
            .values_list("id", "price", "shown", "is_own")[:LEVELS]
        )
        for side in (BUY, SELL)
    }
    levels: dict[str, list[Level]] = {
        side: [(p, q, 1, q if is_own else None, order if is_own else None) for order, p, q, is_own in rows]
        for side, rows in found.items()
    }
    sides = shown(contract, levels)
    for name, side in (("bids", BUY), ("asks", SELL)):
        for row, (order, *_) in zip(sides[name], found[side], strict=True):
            row["order"] = order
    return sides


def shown(contract: int, levels: Mapping[str, Iterable[Level]]) -> dict[str, Any]:
    """Give each side's best levels. `total` adds up from the best, and `own` is what the member's orders show."""
    sides: dict[str, object] = {"contract": contract}
    for name, side in (("bids", BUY), ("asks", SELL)):
        total, rows = 0, []
        for price, quantity, count, own_quantity, own_order in levels[side]:
            total += quantity
            rows.append(
                {
                    "price": price_text(price),
                    "quantity": quantity_text(quantity),
                    "total": quantity_text(total),
                    "count": count,
                    "own": own_quantity and quantity_text(own_quantity),
                    "own_order": own_order,
                }
            )
        sides[name] = rows
    return sides


class Chart:
    """A chart remembers which of one book's trades a browser already has."""

    def __init__(self, contract: int, market_area: str) -> None:
        self._contract, self._market_area = contract, market_area
        self._last_id = 0
        self._seq: int | None = None

    def read(self) -> dict[str, object] | None:
        """Give the trades since the last call, oldest first. At first and after an undone trade, give all."""
        undone = queries.undone_after(self._seq or 0).values_list("contract", flat=True)
        is_anew = self._seq is None or self._contract in undone
        self._seq, self._last_id = head_seq(), 0 if is_anew else self._last_id
        rows = queries.book_trades(self._contract, self._market_area).filter(id__gt=self._last_id)
        newest = list(rows.values_list("id", "executed_at", "price", "quantity", "aggressor", "phase")[:MAX_POINTS])
        if not newest and not is_anew:
            return None
        self._last_id = newest[0][0] if newest else 0
        points = [
            (to_ms(at), price_text(p), quantity_text(q), "" if phase == AUCTION else taker)
            for _, at, p, q, taker, phase in reversed(newest)
        ]
        return {"contract": self._contract, "is_anew": is_anew, "points": points, "keep": MAX_POINTS}
