from datetime import datetime
from typing import Literal

import msgspec
from rest_framework.request import Request
from rest_framework.response import Response

from base.openapi import describe
from base.rest import Page, PageQuery, given, paged, query_of
from base.units import price_text, quantity_text
from base.wire import Label
from markets import models
from members.access import Endpoint
from members.roles import Right


class Product(msgspec.Struct):
    name: str
    currency: str
    tick: str
    lot: str
    min_price: str
    max_price: str
    min_quantity: str
    max_quantity: str
    areas: list[str]
    time_zone: str
    period_minutes: int
    cash_limit_enabled: bool


class Contract(msgspec.Struct):
    id: int
    name: str
    product: str
    delivery_start: datetime
    delivery_end: datetime
    opens_at: datetime
    closes_at: datetime
    state: str


class ContractQuery(PageQuery, frozen=True):
    product: Label | None = None
    state: Literal["pending", "open", "closed"] | None = None


class Products(Endpoint):
    rights = {"GET": Right.READ_MARKET}

    @describe("list_products", "Products", tag="Market", query=PageQuery, answers={200: Page[Product]})
    def get(self, request: Request) -> Response:
        rows = models.Product.objects.prefetch_related("areas")
        return paged(request, query_of(request, PageQuery), rows, by=["id"], show=_show_product)


class Contracts(Endpoint):
    rights = {"GET": Right.READ_MARKET}

    @describe(
        "list_contracts", "Contracts, by delivery", tag="Market", query=ContractQuery, answers={200: Page[Contract]}
    )
    def get(self, request: Request) -> Response:
        query = query_of(request, ContractQuery)
        rows = models.Contract.objects.select_related("product").filter(
            **given(product__name=query.product, state=query.state)
        )
        return paged(request, query, rows, by=["delivery_start", "id"], show=_show_contract)


def _show_product(row: models.Product) -> Product:
    return Product(
        name=row.name,
        currency=row.currency,
        tick=price_text(row.tick),
        lot=quantity_text(row.lot),
        min_price=price_text(row.min_price),
        max_price=price_text(row.max_price),
        min_quantity=quantity_text(row.lot),
        max_quantity=quantity_text(row.max_quantity),
        areas=sorted(area.code for area in row.areas.all()),
        time_zone=row.time_zone,
        period_minutes=row.period_minutes,
        cash_limit_enabled=row.cash_limit_enabled,
    )


def _show_contract(row: models.Contract) -> Contract:
    return Contract(
        row.id, row.name, row.product.name, row.delivery_start, row.delivery_end, row.opens_at, row.closes_at, row.state
    )
