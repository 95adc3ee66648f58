"""The columns and filters that orders and trades have in common."""

from decimal import Decimal
from typing import Any

from django.db.models import QuerySet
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
    if number := whole_number(typed):
        return rows.filter(contract=number)
    return rows.filter(contract__in=Contract.objects.filter(name__icontains=typed))


def of_product(rows: QuerySet[Any], _: str, name: str) -> QuerySet[Any]:
    return rows.filter(contract__in=Contract.objects.filter(product__name=name))


def facts(listed: ListPage, caller: Caller, row: object) -> list[tuple[str, str, object]]:
    return [("", c.label, c.content(row)) for c in listed.columns(caller)[1:] if c.label and c.name]
