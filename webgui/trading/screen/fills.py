"""This module finds the trades that the API's answer to a command leaves out, so that the screen can name their prices.

The script asks for them in a request of its own, so no order waits for them. A fill names no party.
"""

from collections import defaultdict

from django.db.models import Max, Q

from base.units import price_text, quantity_text
from journal.database import snapshot
from members.visibility import MemberSet
from trading import models, queries, schemas
from trading.engine.matching import MAX_TRADES


def entered_with(members: MemberSet, key: str) -> schemas.OrderAnswer | None:
    """Give the order that one of these members has entered under a key, as it stands now and with its trades."""
    with snapshot():
        row = queries.orders_seen_by(members).filter(client_order_id=key).order_by("id").last()
        if row is None:
            return None
        own = Q(contract=row.contract_id, **{f"{row.side.lower()}_order": row.id})
        trades = models.Trade.objects.filter(own).order_by("id")[:MAX_TRADES]
        return schemas.show_answer(queries.order_of(row), list(map(queries.trade_of, trades)), None)


def last_trade_id() -> int:
    return models.Trade.objects.aggregate(last=Max("id"))["last"] or 0


def after(members: MemberSet, trade_id: int) -> dict[int, list[schemas.Fill]]:
    """Give these members' trades after this one, by their own order."""
    found = defaultdict(list)
    for side in ("buy", "sell"):
        own = members.with_groups(f"{side}_member", f"{side}_order__group")
        rows = models.Trade.objects.filter(own, id__gt=trade_id).order_by("id")
        columns = f"{side}_order", "id", "price", "quantity", "buy_member", "sell_member"
        for order, trade, price, quantity, buyer, seller in rows.values_list(*columns)[:MAX_TRADES]:
            found[order].append(schemas.Fill(trade, price_text(price), quantity_text(quantity), buyer == seller))
    return found
