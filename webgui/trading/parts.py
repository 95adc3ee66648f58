"""The columns and filters that orders and trades have in common."""

from collections.abc import Callable, Container, Iterable
from dataclasses import replace
from decimal import Decimal
from typing import Any

from django.db.models import Max, Min, OuterRef, Q, QuerySet, Subquery
from django.utils.html import format_html
from django.utils.safestring import SafeString

from base import filters, units
from base.units import Price, price_text, quantity_text
from base.wire import whole_number
from markets.models import Contract
from markets.phases import AUCTION
from members.directory import Caller
from trading import models, queries
from trading.book.order import ACCOUNT_TYPES
from trading.trades_by_area import in_market_area
from webgui.common import cells
from webgui.common.lists import Column, ListPage

Fact = tuple[str, str, object]
"""The heading of the section that it starts, if any, its label and its value."""

RELATED = ("contract__product", "last_contract")


def _delivery(row: Any) -> SafeString:
    """A block's last contract goes without its day, if that is the first one's."""
    first, last = cells.link("contracts", row.contract_id, row.contract.name), getattr(row, "last_contract", None)
    if last is None:
        return first
    rest = last.name.removeprefix(row.contract.name.partition(" ")[0] + " ")
    return format_html("{} <span>to {}</span>", first, cells.link("contracts", last.id, rest))


def price_decimals(row: Any) -> int:
    return units.price_decimals(row.contract.product.tick)


def price_shown(row: Any, amount: Price | None) -> str | None:
    """Show a price with the decimals of the row's product, so that a column lines up."""
    return None if amount is None else filters.price(amount, row.contract.product.tick)


def market_areas(trade: models.Trade) -> str:
    """Name a trade's market area or, across a border, the seller's and the buyer's."""
    made = queries.trade_of(trade)
    return f"{made.sell_market_area} to {made.buy_market_area}" if made.route else made.market_area_id


def route(trade: models.Trade) -> str:
    crossings = queries.route_of(queries.trade_of(trade))
    return ", ".join(f"{quantity_text(c.quantity)} MW from {c.source} to {c.target}" for c in crossings)


PRODUCT = Column("product", "Product", value=lambda row: row.contract.product.name)
CONTRACT = Column("contract", "Contract", _delivery, lambda row: row.contract.name, style="terms")
MARKET_AREA = Column("market_area", "Market area", value=lambda row: row.market_area_id)
TRADE_AREAS = replace(MARKET_AREA, show=market_areas)
SIDES_AREAS = [
    Column("buy_market_area", "", value=lambda trade: queries.trade_of(trade).buy_market_area),
    Column("sell_market_area", "", value=lambda trade: queries.trade_of(trade).sell_market_area),
]
BOOK = [replace(CONTRACT, sort="contract__delivery_start", style="key"), PRODUCT, MARKET_AREA]
PRICE = Column(
    "price",
    "Price / MWh",
    lambda row: cells.with_unit(price_shown(row, row.price), row.contract.product.currency),
    lambda row: Decimal(price_text(row.price)),
    style="num",
)
IN_FILE = [Column("contract_id", ""), Column("currency", "", value=lambda row: row.contract.product.currency)]
LAST_CONTRACT = Column("last_contract", "", value=lambda row: row.last_contract and row.last_contract.name)


def megawatts(name: str, label: str) -> Column:
    return _number(name, label, quantity_text)


def price(name: str, label: str) -> Column:
    return replace(_number(name, label, price_text), show=lambda row: price_shown(row, getattr(row, name)))


def _number(name: str, label: str, text: Callable[[int], str]) -> Column:
    def value(row: Any) -> Decimal | None:
        return None if (amount := getattr(row, name)) is None else Decimal(text(amount))

    return Column(name, label, value=value, style="num")


def noted(main: object, note: object) -> SafeString:
    return cells.with_unit(main, str(note)) if note else cells.shown(main)


def clearing_account(order: Any) -> SafeString | None:
    code = order.clearing_account_id
    return noted(code, ACCOUNT_TYPES[order.clearing_account_type].lower()) if code else None


def side(name: str, label: str) -> Column:
    return Column(
        name,
        label,
        lambda row: format_html('<span class="{}">{}</span>', getattr(row, name).lower(), getattr(row, name)),
    )


def taker(show: Callable[[Any], object] | None = None) -> Column:
    """Give the column of a trade's aggressor, which a call auction's trade does not have."""
    column = side("aggressor", "Taker")
    return replace(
        column,
        show=lambda row: "Auction" if row.phase == AUCTION else (show or column.content)(row),
        value=lambda row: None if row.phase == AUCTION else row.aggressor,
    )


def contracts_called(typed: str) -> QuerySet[Contract]:
    number = whole_number(typed)
    return Contract.objects.filter(Q(id=number) if number else Q(name__icontains=typed))


def with_contract(rows: QuerySet[Any], _: str, typed: str) -> QuerySet[Any]:
    """Filter a list that is paged by number. A long one needs `of_contract`."""
    return rows.filter(contract__in=contracts_called(typed))


def of_contract(rows: QuerySet[Any], _: str, typed: str) -> QuerySet[Any]:
    return _of_contracts(rows, contracts_called(typed))


def of_product(rows: QuerySet[Any], _: str, name: str) -> QuerySet[Any]:
    return _of_contracts(rows, Contract.objects.filter(product__name=name))


def of_market_area(trades: QuerySet[Any], _: str, code: str) -> QuerySet[Any]:
    return in_market_area(trades, code)


def _of_contracts(rows: QuerySet[Any], contracts: QuerySet[Contract]) -> QuerySet[Any]:
    """Also bounded by their first and last id, or PostgreSQL may walk the whole table in search of a first page."""
    ids = rows.model.objects.filter(contract=OuterRef("id")).values("id")
    span = contracts.aggregate(first=Min(Subquery(ids.order_by("id")[:1])), last=Max(Subquery(ids.order_by("-id")[:1])))
    return rows.filter(contract__in=contracts, id__range=tuple(span.values())) if span["last"] else rows.none()


def facts(listed: ListPage, caller: Caller, row: object, *, without: Container[str] = ()) -> list[Fact]:
    columns = listed.columns(caller)[1:]
    return [("", c.label, c.content(row)) for c in columns if c.label and c.name and c.name not in without]


def section(heading: str, values: Iterable[tuple[str, object]]) -> list[Fact]:
    """Those that are None do not apply, and are left out."""
    kept = [(label, cells.shown(value)) for label, value in values if value is not None]
    return [("" if n else heading, label, value) for n, (label, value) in enumerate(kept)]
