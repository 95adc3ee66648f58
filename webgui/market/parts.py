"""The columns and filters that orders and trades have in common."""

from decimal import Decimal
from typing import Any

from django.db.models import Max, Min, OuterRef, Q, QuerySet, Subquery
from django.utils.html import format_html

from base.units import price_text, quantity_text
from base.wire import whole_number
from markets.models import Contract
from members.directory import Caller
from webgui import cells
from webgui.lists import Column, ListPage

PRODUCT = Column("product", "Product", value=lambda row: row.contract.product.name)
CONTRACT = Column(
    "contract",
    "Contract",
    lambda row: cells.link("contracts", row.contract_id, row.contract.name),
    lambda row: row.contract.name,
)
PRICE = Column(
    "price",
    "Price / MWh",
    lambda row: cells.with_unit(price_text(row.price), row.contract.product.currency),
    lambda row: Decimal(price_text(row.price)),
    style="num",
)
IN_FILE = [Column("contract_id", ""), Column("currency", "", value=lambda row: row.contract.product.currency)]


def megawatts(name: str, label: str) -> Column:
    return Column(name, label, value=lambda row: Decimal(quantity_text(getattr(row, name))), style="num")


def side(name: str, label: str) -> Column:
    return Column(
        name,
        label,
        lambda row: format_html('<span class="{}">{}</span>', getattr(row, name).lower(), getattr(row, name)),
    )


def of_contract(rows: QuerySet[Any], _: str, typed: str) -> QuerySet[Any]:
    number = whole_number(typed)
    return _of_contracts(rows, Contract.objects.filter(Q(id=number) if number else Q(name__icontains=typed)))


def of_product(rows: QuerySet[Any], _: str, name: str) -> QuerySet[Any]:
    return _of_contracts(rows, Contract.objects.filter(product__name=name))


def _of_contracts(rows: QuerySet[Any], contracts: QuerySet[Contract]) -> QuerySet[Any]:
    """Also bounded by their first and last id, or PostgreSQL may walk the whole table in search of a first page."""
    ids = rows.model.objects.filter(contract=OuterRef("id")).values("id")
    span = contracts.aggregate(first=Min(Subquery(ids.order_by("id")[:1])), last=Max(Subquery(ids.order_by("-id")[:1])))
    return rows.filter(contract__in=contracts, id__range=tuple(span.values())) if span["last"] else rows.none()


def facts(listed: ListPage, caller: Caller, row: object) -> list[tuple[str, str, object]]:
    return [("", c.label, c.content(row)) for c in listed.columns(caller)[1:] if c.label and c.name]
