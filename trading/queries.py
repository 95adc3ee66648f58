"""This module reads orders, trades and books from the tables."""

from collections.abc import Collection, Iterable
from datetime import datetime
from typing import Any, NamedTuple

from django.db.models import Count, F, Max, Q, QuerySet

from base.spans import Span
from base.units import Quantity, price_text, quantity_text
from journal.queries import head_seq
from markets.listing import ListedContract, Listing
from markets.models import Contract, Interconnector
from markets.refusals import UNKNOWN_CONTRACT
from members.models import BalancingGroup
from members.visibility import MemberSet
from trading import book_view, models, refusals, schemas
from trading.book import order, trade
from trading.book.order import ACTIVE, BUY, INDICATIVE, SELL
from trading.book.reach import BookKey
from trading.book.trade import BOOK, RECALL_REQUESTED, UNDONE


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


class Crossing(NamedTuple):
    interconnector: str
    source: str
    target: str
    quantity: Quantity


def route_of(made: trade.Trade) -> list[Crossing]:
    """Give what a trade sends over each interconnector, from the seller's end on. Those may be deleted by now."""
    flows, left = made.flows, []
    for code, here, there in Interconnector.objects.filter(code__in=flows).values_list("code", "from_area", "to_area"):
        flow = flows[code]
        left.append(Crossing(code, here, there, flow) if flow > 0 else Crossing(code, there, here, -flow))
    route: list[Crossing] = []
    while left:
        awaited = {crossing.target for crossing in left}
        route.append(min(left, key=lambda crossing: (crossing.source in awaited, crossing)))
        left.remove(route[-1])
    return route


def contract_of(listing: Listing, contract_id: int) -> ListedContract:
    """Give a contract, even if it has closed."""
    return listing.contracts.get(contract_id) or ListedContract.of(
        Contract.objects.get(id=contract_id), listing.products
    )


def stored_contract(contract_id: int) -> Contract:
    return Contract.objects.select_related("product").get(id=contract_id)


def show_order(row: models.Order) -> schemas.Order:
    return schemas.show_order(order_of(row))


def show_trade(row: models.Trade, *, to: MemberSet) -> schemas.Trade:
    """Show a trade. A list should fetch `contract__product` with its rows, or each row costs two queries."""
    return schemas.show_trade(trade_of(row), row.contract, to=sides_seen(row, to))


def group_of(row: models.Trade, side: str) -> str:
    """Give a side's balancing group. A broker's rows from `trades_seen_by` have it, and another costs a query."""
    group: str = getattr(row, f"{side}_group", None) or getattr(row, f"{side}_order").group_id
    return group


def sides_seen(row: models.Trade, to: MemberSet) -> schemas.Sides:
    def sees(side: str) -> bool:
        member: str = getattr(row, f"{side}_member_id")
        if member in to or not to.clients:
            return member in to
        return to.has_group(member, group_of(row, side))

    return schemas.Sides(sees("buy"), sees("sell"))


def sides_of_stored(made: trade.Trade, to: MemberSet) -> MemberSet | schemas.Sides:
    """Say which sides of a trade a reader sees. A broker's are looked up, and it sees none of one not yet written."""
    row = trades_seen_by(to).filter(id=made.id).first() if to.clients else None
    return sides_seen(row, to) if row else to


def live_orders() -> QuerySet[models.Order]:
    return models.Order.objects.filter(models.LIVE)


def firm_orders() -> QuerySet[models.Order]:
    """Give the orders that reserve cash and count against position limits."""
    return live_orders().filter(state=ACTIVE).exclude(type=INDICATIVE)


def count_open(**filters: object) -> int:
    """Count the active and hibernated orders that match those filters which are not None."""
    return live_orders().filter(**{name: value for name, value in filters.items() if value is not None}).count()


def count_in_currency(currency: str) -> int:
    """Count the orders that breaches in this currency could hibernate."""
    return count_open(contract__product__currency=currency, state=ACTIVE)


def count_active(accounts: Collection[tuple[str, str]]) -> int:
    """Count the active orders of these accounts, each of which is a member and a currency."""
    rows = live_orders().filter(member__in={member for member, _ in accounts}, state=ACTIVE)
    counts = rows.values_list("member", "contract__product__currency").annotate(Count("id"))
    return sum(count for member, currency, count in counts if (member, currency) in accounts)


def open_order_counts(member: str) -> list[dict[str, Any]]:
    """Count a member's open orders for each combination of user, balancing group, area and product."""
    under = live_orders().filter(member=member).values("member", "user", "group", "area", "contract__product__name")
    return [dict(row) for row in under.annotate(count=Count("id"))]


def orders_seen_by(members: MemberSet) -> QuerySet[models.Order]:
    return models.Order.objects.filter(members.with_groups())


def find_order(members: MemberSet, order_id: int) -> models.Order:
    if row := orders_seen_by(members).filter(id=order_id).first():
        return row
    raise refusals.UNKNOWN_ORDER(order=order_id)


def trades_seen_by(members: MemberSet) -> QuerySet[models.Trade]:
    rows = models.Trade.objects.all()
    if members.clients:
        rows = rows.annotate(buy_group=F("buy_order__group"), sell_group=F("sell_order__group"))
    return rows.filter(
        members.with_groups("buy_member", "buy_group") | members.with_groups("sell_member", "sell_group")
    )


def find_trade(members: MemberSet, trade_id: int) -> models.Trade:
    if row := trades_seen_by(members).filter(id=trade_id).first():
        return row
    raise refusals.UNKNOWN_TRADE(trade=trade_id)


def offers_seen_by(members: MemberSet) -> QuerySet[models.Order]:
    """Give the OTC offers made by these members or to them."""
    if members.is_all:
        return models.Order.objects.filter(models.OFFERED)
    received = Q(counterparty__in=BalancingGroup.objects.filter(members.with_groups(group="code")))
    return models.Order.objects.filter(members.with_groups() & models.OFFERED | received & models.OFFERED)


def public_trades() -> QuerySet[models.Trade]:
    return models.Trade.objects.filter(type=BOOK)


def executed_in(rows: QuerySet[models.Trade], span: Span) -> QuerySet[models.Trade]:
    """Keep the trades of a span of time. Ids rise with time, so it becomes a range of ids, which every index has."""
    ids = models.Trade.objects.order_by("executed_at", "id").values_list("id", flat=True)
    bounds = {}
    if span.start:
        bounds["id__gte"] = ids.filter(executed_at__gte=span.start).first()
    if span.end:
        bounds["id__lte"] = ids.filter(executed_at__lt=span.end).last()
    return rows.none() if None in bounds.values() else rows.filter(**bounds)


def undone_after(seq: int) -> QuerySet[models.Trade]:
    """Give the trades that were undone after an event. An undone trade changes no more, so that was its last change."""
    return models.Trade.objects.filter(changed_seq__gt=seq, state__in=UNDONE)


def credited_since(reset_seq: int) -> list[models.Trade]:
    """Give the trades from before a reset that were undone after it."""
    return [row for row in undone_after(reset_seq).select_related("contract") if row.seq <= reset_seq]


def waiting_recalls() -> QuerySet[models.Recall]:
    return models.Recall.objects.filter(trade__state=RECALL_REQUESTED).select_related("trade")


def book_trades(contract: Any, market_area: str) -> QuerySet[models.Trade]:
    """Give the trades that set a book's prices, newest first."""
    in_area = Q(market_area=market_area) | Q(other_market_area=market_area)
    rows = public_trades().filter(in_area, contract=contract, last_contract=None)
    return rows.exclude(state__in=UNDONE).exclude(buy_member=F("sell_member")).order_by("-id")


def last_trade_at(contract: int) -> datetime | None:
    at: datetime | None = models.Trade.objects.filter(contract=contract).aggregate(at=Max("executed_at"))["at"]
    return at


def market_area_of(listing: Listing, contract: int, area: str, *, field: str = "contract") -> str:
    """Give the market area in which a delivery area trades a contract, or refuse if it has no such book."""
    product_id = Contract.objects.filter(id=contract).values_list("product", flat=True).first()
    if product_id not in listing.products:
        raise UNKNOWN_CONTRACT(field=field, contract=contract)
    if area not in listing.products[product_id].areas:
        raise refusals.UNKNOWN_BOOK(field="area", contract=contract, area=area)
    return listing.areas[area].market_area


def market_area_of_book(listing: Listing, key: BookKey, area: str) -> str:
    market_area = market_area_of(listing, key.contract, area)
    if key.last_contract is not None:
        market_area_of(listing, key.last_contract, area, field="last_contract")
    return market_area


def book(reaches: book_view.Reaches, key: BookKey, area: str) -> schemas.Book:
    """Give what a delivery area sees of a contract or span, as of the last event in the caller's snapshot."""
    market_area, reach = market_area_of_book(reaches.listing, key, area), reaches.of(key)
    sides: list[Iterable[tuple[int, int, int]]]
    if reach.joins(market_area):
        books = book_view.stored_books(reaches.listing, key)
        sides = [[(o.id, o.price, seen) for o, seen in reach.seen(books, market_area, side)] for side in (BUY, SELL)]
    else:
        own = (book_view.orders(key.contract, market_area, side, key.last_contract) for side in (BUY, SELL))
        within = {"area": area} if reach.is_split(market_area) else {}
        sides = [rows.filter(**within).values_list("id", "price", "shown") for rows in own]
    bids, asks = (
        [schemas.BookEntry(order_id, price_text(price), quantity_text(quantity)) for order_id, price, quantity in side]
        for side in sides
    )
    return schemas.Book(head_seq(), *key, area, market_area, bids, asks)
