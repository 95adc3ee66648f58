"""Reads of orders, trades and books, from the tables."""

from collections.abc import Collection
from datetime import datetime
from typing import Any

from django.db.models import Count, F, Max, Q, QuerySet

from base.units import price_text, quantity_text
from journal.database import snapshot
from journal.queries import head_seq
from markets.listing import ListedContract, Listing
from markets.models import Contract
from members.models import BalancingGroup
from messages import refusals
from trading import models, order, shapes, trade
from trading.order import ACTIVE, BUY, SELL
from trading.trade import BOOK, RECALL_REQUESTED, UNDONE


def orders_of(rows: QuerySet[models.Order]) -> list[order.Order]:
    # Equal codes and instants share one object, which keeps a large book small.
    shared: dict[Any, Any] = {}

    def once(value: Any) -> Any:
        return value if isinstance(value, int) else shared.setdefault(value, value)

    return [order.Order(*map(once, values)) for values in rows.values_list(*order.COLUMNS).iterator()]


def order_of(row: models.Order) -> order.Order:
    return order.Order(*(getattr(row, name) for name in order.COLUMNS))


def trade_of(row: models.Trade) -> trade.Trade:
    return trade.Trade(*(getattr(row, name) for name in trade.COLUMNS))


def contract_of(listing: Listing, contract_id: int) -> ListedContract:
    """Also one that has closed."""
    return listing.contracts.get(contract_id) or ListedContract.of(
        Contract.objects.get(id=contract_id), listing.products
    )


def show_order(row: models.Order) -> shapes.Order:
    return shapes.show_order(order_of(row))


def show_trade(row: models.Trade, *, to_member: str) -> shapes.Trade:
    return shapes.show_trade(trade_of(row), to_member=to_member)


def live_orders() -> QuerySet[models.Order]:
    return models.Order.objects.filter(models.LIVE)


def count_open(**filters: object) -> int:
    """The active and hibernated orders that match the filters which are not None."""
    return live_orders().filter(**{name: value for name, value in filters.items() if value is not None}).count()


def count_in_currency(currency: str) -> int:
    """The most orders that breaches in this currency could hibernate."""
    return count_open(contract__product__currency=currency, state=ACTIVE)


def count_active(accounts: Collection[tuple[str, str]]) -> int:
    """The active orders of these members, each in a currency."""
    rows = live_orders().filter(member__in={member for member, _ in accounts}, state=ACTIVE)
    counts = rows.values_list("member", "contract__product__currency").annotate(Count("id"))
    return sum(count for member, currency, count in counts if (member, currency) in accounts)


def open_order_counts(member: str) -> list[dict[str, Any]]:
    """A member's open orders, with a `count` for each combination of what they were entered under."""
    under = live_orders().filter(member=member).values("member", "user", "group", "area", "contract__product__name")
    return [dict(row) for row in under.annotate(count=Count("id"))]


def orders_seen_by(member: str) -> QuerySet[models.Order]:
    """A member's orders; with no member, as for an operator, all."""
    return models.Order.objects.filter(member=member) if member else models.Order.objects.all()


def find_order(member: str, order_id: int) -> models.Order:
    if row := orders_seen_by(member).filter(id=order_id).first():
        return row
    raise refusals.UNKNOWN_ORDER(order=order_id)


def trades_seen_by(member: str) -> QuerySet[models.Trade]:
    rows = models.Trade.objects.all()
    return rows.filter(Q(buy_member=member) | Q(sell_member=member)) if member else rows


def offers_seen_by(member: str) -> QuerySet[models.Order]:
    """The OTC offers made by a member or to it; with no member, as for an operator, all."""
    rows, own = models.Order.objects.all(), BalancingGroup.objects.filter(member=member)
    if member:
        return rows.filter(Q(member=member) & models.OFFERED | Q(counterparty__in=own) & models.OFFERED)
    return rows.filter(models.OFFERED)


def public_trades() -> QuerySet[models.Trade]:
    return models.Trade.objects.filter(type=BOOK)


def undone_after(seq: int) -> QuerySet[models.Trade]:
    """An undone trade changes no more, so its last change is the one that undid it."""
    return models.Trade.objects.filter(changed_seq__gt=seq, state__in=UNDONE)


def credited_since(reset_seq: int) -> list[models.Trade]:
    """The trades from before a reset that were undone after it."""
    return [row for row in undone_after(reset_seq).select_related("contract") if row.seq <= reset_seq]


def waiting_recalls() -> QuerySet[models.Recall]:
    return models.Recall.objects.filter(trade__state=RECALL_REQUESTED).select_related("trade")


def resting_blocks() -> QuerySet[models.Order]:
    return models.Order.objects.filter(models.SPANS & models.LIVE, priority__gt=0)


def resting_orders(
    contract: Any, market_area: str, side: str, last_contract: int | None = None
) -> QuerySet[models.Order]:
    """One side of a book in priority order."""
    book = {"contract": contract, "last_contract": last_contract, "market_area": market_area}
    rows = live_orders().filter(**book, side=side, priority__gt=0)
    return rows.order_by("-price" if side == BUY else "price", "priority")


def book_trades(contract: Any, market_area: str) -> QuerySet[models.Trade]:
    """The trades that set a book's prices, newest first."""
    rows = public_trades().filter(contract=contract, market_area=market_area, last_contract=None)
    return rows.exclude(state__in=UNDONE).exclude(buy_member=F("sell_member")).order_by("-id")


def last_trade_at(contract: int) -> datetime | None:
    at: datetime | None = models.Trade.objects.filter(contract=contract).aggregate(at=Max("executed_at"))["at"]
    return at


def market_area_of(listing: Listing, contract: int, area: str, *, field: str = "contract") -> str:
    """Which book a contract has for a delivery area."""
    product_id = Contract.objects.filter(id=contract).values_list("product", flat=True).first()
    if product_id not in listing.products:
        raise refusals.UNKNOWN_CONTRACT(field=field, contract=contract)
    if area not in listing.products[product_id].areas:
        raise refusals.UNKNOWN_BOOK(field="area", contract=contract, area=area)
    return listing.areas[area].market_area


def book(listing: Listing, contract: int, area: str, last_contract: int | None = None) -> shapes.Book:
    """A book as it was at one event."""
    with snapshot():
        seq, market_area = head_seq(), market_area_of(listing, contract, area)
        if last_contract is not None:
            market_area_of(listing, last_contract, area, field="last_contract")
        bids, asks = (
            [
                shapes.BookEntry(order_id, price_text(price), quantity_text(quantity))
                for order_id, price, quantity in resting_orders(contract, market_area, side, last_contract).values_list(
                    "id", "price", "shown"
                )
            ]
            for side in (BUY, SELL)
        )
    return shapes.Book(seq, contract, last_contract, area, market_area, bids, asks)
