"""The files that go out: a template, a trader's open orders, and a submission's results. Each uploads again."""

from collections.abc import Mapping
from decimal import Decimal
from itertools import islice
from math import ceil
from typing import Annotated
from zoneinfo import ZoneInfo

import msgspec
from django.db.models import QuerySet
from django.http import HttpResponse
from django.utils import timezone

from base.current_request import hand_over
from base.errors import INVALID_FIELD
from base.rest import given
from base.sheets import writer
from base.sheets.writer import Cell
from base.transfers import ExportQuery, Format, download
from base.wire import Id, Label
from journal.journal import Journal
from markets.listing import ListedProduct, Listing
from markets.queries import find_product
from markets.refusals import UNKNOWN_AREA
from members.directory import Caller
from trading import models, queries, schemas
from trading.commands import CLEARING_FIELDS
from trading.files import layout, refusals
from trading.files.contracts import Contracts
from trading.files.queries import results_of


class TemplateQuery(ExportQuery):
    product: Label | None = None
    area: Label | None = None


class OpenOrdersQuery(TemplateQuery):
    part: Annotated[Id | None, msgspec.Meta(description="Which 1,000 orders, if there are more.")] = None


def template(journal: Journal, trader: Caller, query: TemplateQuery) -> HttpResponse:
    """A row for each open contract and each area where the trader may trade it, the nearest deliveries first."""
    listing, now = journal.references[Listing], journal.clock.now()
    _check_filters(listing, query)
    places, contracts = places_of(listing, trader), Contracts(listing)
    rows = (
        _in_order({"product": contract.product.name, "contract": contracts.name(contract, area), "area": area})
        for contract in listing.contracts.values()
        if contract.opens_at <= now < contract.closes_at and query.product in (None, contract.product.name)
        for area in places.get(contract.product.name, ())
        if query.area in (None, area)
    )
    return download(
        "orders_template", query.type, writer.write(query.type, layout.NAMES, islice(rows, layout.MAX_ROWS))
    )


def places_of(listing: Listing, trader: Caller) -> dict[str, list[str]]:
    """The products that a trader may trade, each with the areas."""

    def areas(product: ListedProduct) -> list[str]:
        own = (area for area in product.areas if listing.allows_area(trader.code, area))
        return sorted(area for area in own if trader.groups & product.groups & listing.areas[area].groups)

    products = (product for product in listing.offered if listing.allows_product(trader.code, product.name))
    return {product.name: found for product in products if (found := areas(product))}


def open_orders_of(trader: Caller) -> QuerySet[models.Order]:
    """Its own, as it can change no others."""
    return queries.live_orders().filter(trader.with_clients.with_groups(), user=trader.code).order_by("id")


def export(journal: Journal, trader: Caller, query: OpenOrdersQuery) -> HttpResponse:
    hand_over()
    with journal.reading() as references:
        listing = references[Listing]
        _check_filters(listing, query)
        rows = open_orders_of(trader).filter(**given(contract__product__name=query.product, area=query.area))
        count, part = rows.count(), query.part or 1
        parts = max(1, ceil(count / layout.MAX_ROWS))
        if parts > 1 and not query.part:
            raise refusals.EXPORT_IN_PARTS(count=count, limit=layout.MAX_ROWS, parts=parts)
        if part > parts:
            raise INVALID_FIELD(field="part", cause=f"must be at most {parts}")
        orders = queries.orders_of(rows[(part - 1) * layout.MAX_ROWS : part * layout.MAX_ROWS])
    contracts = Contracts(listing)
    lines = (_in_order(_cells(schemas.show_order(order), listing, contracts)) for order in orders)
    name = f"orders_{trader.code}_{timezone.localtime(journal.clock.now()):%Y%m%d%H%M%S}"
    return download(
        f"{name}_{part}of{parts}" if parts > 1 else name, query.type, writer.write(query.type, layout.NAMES, lines)
    )


def results(listing: Listing, row: models.OrderFile, file_format: Format) -> HttpResponse:
    """A refused row is as it was sent, and any other is its order."""
    contracts, lines = Contracts(listing), []
    for result in results_of(row):
        sent = result.cells or {}
        numbers = {name: Decimal(sent[name]) for name in (*layout.AMOUNTS, "id", "revision") if name in sent}
        cells: dict[str, Cell] = {**sent, **numbers}
        if result.order:
            cells = _cells(result.order, listing, contracts)
        errors = " ".join(f"{f'{e.column}: ' if e.column else ''}{e.message} ({e.code})" for e in result.errors)
        filled = Decimal(result.order.filled) if result.order else None
        lines.append([result.line, result.outcome, filled, errors, *_in_order(cells)])
    header = [*(column.name for column in layout.RESULT_COLUMNS), *layout.NAMES]
    return download(f"order_file_{row.id}_results", file_format, writer.write(file_format, header, lines))


def _check_filters(listing: Listing, query: TemplateQuery) -> None:
    if query.product:
        find_product(query.product)
    if query.area and query.area not in listing.areas:
        raise UNKNOWN_AREA(field="area", area=query.area)


def _cells(order: schemas.Order, listing: Listing, contracts: Contracts) -> dict[str, Cell]:
    """A contract that has closed goes by its id."""
    cells = {name: getattr(order, name) for name in layout.ORDER_FIELDS}
    cells |= {name: Decimal(cells[name]) for name in layout.AMOUNTS if cells[name] is not None}
    cells |= {name: None for name in CLEARING_FIELDS if cells[name] is msgspec.UNSET}
    zone = timezone.get_default_timezone()
    for name in ("contract", "last_contract"):
        if contract := listing.contracts.get(cells[name]):
            cells |= {name: contracts.name(contract, order.area), "product": contract.product.name}
            zone = ZoneInfo(contract.product.schedule.time_zone)
    return cells | {"valid_until": order.valid_until.astimezone(zone).isoformat() if order.valid_until else None}


def _in_order(cells: Mapping[str, Cell]) -> list[Cell]:
    return [cells.get(name) for name in layout.NAMES]
