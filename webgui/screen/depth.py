"""The chosen contract: its ladder, and the trades of its chart."""

from django.db.models import Count, Min, Q, Sum

from base.clock import to_ms
from base.units import price_text, quantity_text
from journal.queries import head_seq
from trading import queries
from trading.order import BUY, SELL

LEVELS = 20
MAX_POINTS = 2_000


def ladder(contract: int, market_area: str, member: str) -> dict[str, object]:
    """Each side's best levels. `total` runs from the best, and `own` is what shows of the member's orders."""
    sides: dict[str, object] = {"contract": contract}
    own = Q(member=member)
    for name, side, best_first in (("bids", BUY, "-price"), ("asks", SELL, "price")):
        prices = queries.resting_orders(contract, market_area, side).order_by(best_first).values_list("price")
        levels = prices.annotate(Sum("shown"), Count("id"), own=Sum("shown", filter=own), order=Min("id", filter=own))
        total, rows = 0, []
        for price, quantity, count, own_quantity, own_order in levels[:LEVELS]:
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
    """Remembers how far a browser has one book's trades."""

    def __init__(self, contract: int, market_area: str) -> None:
        self._contract, self._market_area = contract, market_area
        self._last_id = 0
        self._seq: int | None = None

    def read(self) -> dict[str, object] | None:
        """The trades since the last call, oldest first. All anew at first, and after one has been undone."""
        undone = queries.undone_after(self._seq or 0).values_list("contract", flat=True)
        is_anew = self._seq is None or self._contract in undone
        self._seq, self._last_id = head_seq(), 0 if is_anew else self._last_id
        rows = queries.book_trades(self._contract, self._market_area).filter(id__gt=self._last_id)
        newest = list(rows.values_list("id", "executed_at", "price", "quantity", "aggressor")[:MAX_POINTS])
        if not newest and not is_anew:
            return None
        self._last_id = newest[0][0] if newest else 0
        points = [(to_ms(at), price_text(p), quantity_text(q), taker) for _, at, p, q, taker in reversed(newest)]
        return {"contract": self._contract, "is_anew": is_anew, "points": points, "keep": MAX_POINTS}
