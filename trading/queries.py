"""Reads of orders, trades and books, from the tables."""

from collections.abc import Collection
from datetime import datetime
from typing import Any

from django.db.models import Count, Max, OuterRef, Q, QuerySet, Subquery, Sum

from base.units import price_text, quantity_text
from journal.database import snapshot
from journal.queries import head_seq
from markets.listing import Listing
from markets.models import Contract
from messages import refusals
from trading import models, order, shapes, trade
from trading.order import ACTIVE, BUY, SELL


def orders_of(rows: QuerySet[models.Order]) -> list[order.Order]:
    # Equal codes and instants share one object, which keeps a large book small.
    shared: dict[Any, Any] = {}

    def once(value: Any) -> Any:
        return value if isinstance(value, int) else shared.setdefault(value, value)

    return [order.Order(*map(once, values)) for values in rows.values_list(*order.COLUMNS).iterator()]


def show_order(row: models.Order) -> shapes.Order:
    return shapes.show_order(order.Order(*(getattr(row, name) for name in order.COLUMNS)))


def show_trade(row: models.Trade, *, to_member: str) -> shapes.Trade:
    return shapes.show_trade(trade.Trade(*(getattr(row, name) for name in trade.COLUMNS)), to_member=to_member)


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


def trades_seen_by(member: str) -> QuerySet[models.Trade]:
    rows = models.Trade.objects.all()
    return rows.filter(Q(buy_member=member) | Q(sell_member=member)) if member else rows


def resting_orders(contract: Any, market_area: str, side: str) -> QuerySet[models.Order]:
    """One side of a book in priority order."""
    rows = live_orders().filter(contract=contract, market_area=market_area, side=side, state=ACTIVE)
    return rows.order_by("-price" if side == BUY else "price", "priority")


def depth(contract: int, market_area: str, side: str, *, levels: int) -> list[tuple[int, int, int]]:
    """The best price levels: price, quantity and number of orders."""
    prices = resting_orders(contract, market_area, side).order_by("-price" if side == BUY else "price").values("price")
    return list(
        prices.annotate(Sum("quantity"), Count("id")).values_list("price", "quantity__sum", "id__count")[:levels]
    )


def book_trades(contract: Any, market_area: str) -> QuerySet[models.Trade]:
    """A book's trades, newest first."""
    return models.Trade.objects.filter(contract=contract, market_area=market_area).order_by("-id")


def last_trade_at(contract: int) -> datetime | None:
    at: datetime | None = models.Trade.objects.filter(contract=contract).aggregate(at=Max("executed_at"))["at"]
    return at


def overview(product: int, market_area: str) -> QuerySet[Contract]:
    """A product's open contracts, each with its best `bid` and `ask` and its `last` price."""
    prices = {
        "bid": resting_orders(OuterRef("id"), market_area, BUY),
        "ask": resting_orders(OuterRef("id"), market_area, SELL),
        "last": book_trades(OuterRef("id"), market_area),
    }
    contracts = Contract.objects.filter(product=product, state=Contract.State.OPEN).order_by("delivery_start")
    return contracts.annotate(**{name: Subquery(rows.values("price")[:1]) for name, rows in prices.items()})


def market_area_of(listing: Listing, contract: int, area: str) -> str:
    """Which book a contract has for a delivery area."""
    product_id = Contract.objects.filter(id=contract).values_list("product", flat=True).first()
    if product_id not in listing.products:
        raise refusals.UNKNOWN_CONTRACT(field="contract", contract=contract)
    if area not in listing.products[product_id].areas:
        raise refusals.UNKNOWN_BOOK(field="area", contract=contract, area=area)
    return listing.areas[area].market_area


def book(listing: Listing, contract: int, area: str) -> shapes.Book:
    """A book as it was at one event."""
    with snapshot():
        seq, market_area = head_seq(), market_area_of(listing, contract, area)
        bids, asks = (
            [
                shapes.BookEntry(order_id, price_text(price), quantity_text(quantity))
                for order_id, price, quantity in resting_orders(contract, market_area, side).values_list(
                    "id", "price", "quantity"
                )
            ]
            for side in (BUY, SELL)
        )
    return shapes.Book(seq, contract, area, market_area, bids, asks)
