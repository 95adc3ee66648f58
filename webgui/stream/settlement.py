"""These pages list settlement prices for every role, and let operators correct one or set one that is missing."""

from dataclasses import replace
from typing import Any

from django.db.models import Exists, OuterRef, QuerySet
from django.http import Http404, HttpResponse, QueryDict
from django.shortcuts import get_object_or_404
from django.utils.html import format_html
from django.utils.safestring import SafeString

from base.errors import Refusal
from base.units import Price, price_text, readable_price
from journal.turn import Turn
from markets.listing import Listing
from markets.models import Contract, Product
from members.access import PageRequest
from members.directory import Caller
from members.roles import Right
from reference import kinds
from stream import refusals, settlement
from stream.models import SettlementPrice
from webgui.common import cells, filters
from webgui.common.action_pages import FormPage
from webgui.common.cells import Button, address
from webgui.common.fields import amount, line
from webgui.common.forms import REVISION, ActionForm, ShownRecord
from webgui.common.lists import Column, ListPage, operator_actions
from webgui.common.routes import list_at, page_at
from webgui.trading import parts
from webgui.trading.public import EVERY

CRUMBS = [("Settlement prices", "/settlement-prices/")]


def _price(price: Price, tick: Price, currency: str) -> SafeString:
    shown = cells.with_unit(readable_price(price, tick), currency)
    return format_html('<span title="Published as {}">{}</span>', price_text(price), shown)


def _price_cell(row: SettlementPrice) -> SafeString:
    product = row.contract.product
    return _price(row.price, product.tick, product.currency)


def _row_buttons(row: SettlementPrice) -> list[Button]:
    return [Button("Correct", address("settlement-correct", row.contract_id, row.market_area_id))]


@list_at("settlement-prices/", menu=("Records", 30, "Settlement prices"))
class Prices(ListPage):
    name = "settlement-prices"
    title = "Settlement prices"
    right = Right.READ_MARKET
    queryset = SettlementPrice.objects.select_related("contract__product")
    default_sort = "-published_at"
    every = EVERY
    empty = "A book gets its price as its contract closes, if it has traded or has both a bid and an ask."

    class Filters(filters.Filters):
        product = filters.record(kinds.PRODUCTS, field_name="contract__product__name")
        contract = filters.text("Contract name or id", method=parts.with_contract)
        market_area = filters.record(kinds.MARKET_AREAS)
        method = filters.Choice("Method", lambda: [(str(key), str(label)) for key, label in settlement.Method.choices])
        first_day, last_day = filters.days("Delivery from", "contract__delivery_start")

    def columns(self, caller: Caller) -> list[Column]:
        now = self.now
        return [
            *parts.BOOK,
            replace(parts.PRICE, sort="price", show=_price_cell),
            Column("method", "Method", lambda row: row.get_method_display(), style="text-wrap"),
            Column("revision", "Revision", style="num"),
            Column("published_at", "Published", lambda row: cells.moment(row.published_at, now), sort="published_at"),
            Column("window_start", ""),
            Column("window_end", ""),
            *parts.IN_FILE,
            *operator_actions(caller, _row_buttons, style="pinned"),
        ]

    def buttons(self, caller: Caller, asked: QueryDict) -> list[Button]:
        return [Button("Set a missing price", address(Unpriced.name))] if caller.may(Right.OPERATE) else []


def _set_buttons(row: Any) -> object:
    return cells.buttons(Button(area, address("settlement-correct", row.id, area)) for area in row.unpriced)


@list_at("settlement-prices/missing/")
class Unpriced(ListPage):
    name = "settlement-missing"
    title = "Closed books without a settlement price"
    right = Right.OPERATE
    default_sort = "-id"
    is_long = True
    empty = "Every book that has closed has its price."

    class Filters(filters.Filters):
        product = filters.record(kinds.PRODUCTS, field_name="product__name")
        contract = filters.text(
            "Contract name or id", method=lambda rows, _, typed: rows & parts.contracts_called(typed)
        )
        first_day, last_day = filters.days("Delivery from", "delivery_start")

    def rows(self, caller: Caller, asked: QueryDict) -> QuerySet[Any]:
        book = {"contract": OuterRef(OuterRef("id")), "market_area": OuterRef("deliveryarea__market_area")}
        areas = Product.areas.through.objects.filter(product=OuterRef("product"))
        lacks_one = Exists(areas.filter(~Exists(SettlementPrice.objects.filter(**book))))
        return Contract.objects.filter(lacks_one, state=Contract.State.CLOSED)

    def fetch(self, rows: QuerySet[Any]) -> list[Any]:
        listing, found = self.listing, list(rows.select_related("product"))
        ids = [row.id for row in found]
        prices = SettlementPrice.objects.filter(contract__gte=min(ids, default=0), contract__lte=max(ids, default=0))
        priced = set(prices.values_list("contract", "market_area"))
        for row in found:
            areas = settlement.market_areas(listing, listing.products[row.product_id])
            row.unpriced = [area for area in areas if (row.id, area) not in priced]
        return found

    def columns(self, caller: Caller) -> list[Column]:
        return [
            Column("id", "Id", sort="id", style="num"),
            Column("name", "Contract", lambda row: cells.link("contracts", row.id, row.name), style="key"),
            Column("product", "Product", value=lambda row: row.product.name),
            Column("closes_at", "Closed"),
            Column("market_areas", "Set the price in", _set_buttons, lambda row: " ".join(row.unpriced), style="wraps"),
        ]

    def respond(self, request: PageRequest, caller: Caller, /, **context: object) -> HttpResponse:
        return super().respond(request, caller, crumbs=CRUMBS, **context)


class CorrectionForm(ActionForm):
    price = amount("Price")
    reason = line("Reason", "For the audit trail.", maxlength="250")


class CorrectionPage(FormPage):
    def show(self, **context: object) -> HttpResponse:
        if self.form.refusal and self.form.refusal.reason is refusals.STALE_PRICE:
            # The page now shows the present price, so pressing again is an informed choice.
            self.form.data[REVISION] = self.form.initial[REVISION]  # type: ignore[index]
        return super().show(**context)


@page_at("settlement-prices/<int:contract>/<str:market_area>/", Right.OPERATE, name="settlement-correct")
def correct(request: PageRequest, caller: Caller, contract: int, market_area: str) -> HttpResponse:
    def action(turn: Turn) -> SettlementPrice:
        correction = form.read(settlement.Correction)
        return settlement.correct(turn, actor=caller, contract=contract, market_area=market_area, correction=correction)

    def stale(row: SettlementPrice | None) -> Refusal:
        return refusals.STALE_PRICE(price=readable_price(row.price, product.tick) if row else "none")

    closed, listing = get_object_or_404(Contract, id=contract), request.references[Listing]
    product, book = listing.products[closed.product_id], f"{closed.name} in {market_area}"
    prices = SettlementPrice.objects.filter(contract=contract, market_area=market_area)
    if market_area not in settlement.market_areas(listing, product) and not prices.exists():
        raise Http404
    if closed.state != Contract.State.CLOSED:
        raise refusals.NOT_SETTLED_YET(contract=closed.name)
    form = CorrectionForm(request.POST.copy() if request.method == "POST" else None)
    shown = ShownRecord("this settlement price", prices.first, lambda row: row.revision if row else 0, refusal=stale)
    low, high = price_text(product.min_price), price_text(product.max_price)
    form.fields["price"].help_text = f"{product.currency} for one MWh, from {low} to {high}."
    return CorrectionPage(request, "", CRUMBS, form, record=shown, template="stream/correction.html").respond(
        action,
        lambda row: f"{book} is settled at {price_text(row.price)} {product.currency}.",
        contract=closed,
        product=product,
        market_area=market_area,
        present=shown.value,
        price=shown.value and _price(shown.value.price, product.tick, product.currency),
    )
