"""Settlement prices for every role, and the operators' pages that correct one or set one that is missing."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import Exists, OuterRef, QuerySet
from django.http import Http404, HttpRequest, HttpResponse, QueryDict
from django.shortcuts import get_object_or_404, redirect, render

from base.services import service
from base.units import price_text
from journal.journal import Journal
from journal.turn import Turn
from markets.listing import Listing
from markets.models import Contract, Product
from members.access import page
from members.directory import Caller
from members.roles import Right
from reference import kinds
from stream import refusals, settlement
from stream.models import SettlementPrice
from webgui import cells, filters
from webgui.cells import Button, address
from webgui.forms import ActionForm, amount, line
from webgui.lists import Column, ListPage
from webgui.market import parts
from webgui.market.public import EVERY


def _row_buttons(row: SettlementPrice) -> object:
    return cells.buttons([Button("Correct", address("settlement-correct", row.contract_id, row.market_area_id))])


class Prices(ListPage):
    name = "settlement-prices"
    title = "Settlement prices"
    right = Right.READ_MARKET
    default_sort = "-published_at"
    every = EVERY
    empty = "A book gets its price as its contract closes, if it has traded or has both a bid and an ask."

    class Filters(filters.Filters):
        product = filters.record(kinds.PRODUCTS, field_name="contract__product__name")
        contract = filters.text(
            "Contract name or id", method=lambda rows, _, typed: rows.filter(contract__in=parts.contracts_called(typed))
        )
        market_area = filters.record(kinds.MARKET_AREAS)
        method = filters.Choice("Method", lambda: [(str(key), str(label)) for key, label in settlement.Method.choices])
        first_day = filters.day("Delivery from", "contract__delivery_start")
        last_day = filters.day("To", "contract__delivery_start", is_last=True)

    def rows(self, caller: Caller, asked: QueryDict) -> QuerySet[Any]:
        return SettlementPrice.objects.all()

    def fetch(self, rows: QuerySet[Any]) -> list[Any]:
        return list(rows.select_related("contract__product"))

    def columns(self, caller: Caller) -> Sequence[Column]:
        return [
            replace(parts.CONTRACT, sort="contract__delivery_start", style="key"),
            parts.PRODUCT,
            parts.MARKET_AREA,
            replace(parts.PRICE, sort="price"),
            Column("method", "Method", lambda row: row.get_method_display()),
            Column("revision", "Revision", style="num"),
            Column("published_at", "Published", sort="published_at"),
            Column("window_start", ""),
            Column("window_end", ""),
            *parts.IN_FILE,
            *([Column("", "Actions", _row_buttons, style="actions")] if caller.may(Right.OPERATE) else []),
        ]

    def buttons(self, caller: Caller, asked: QueryDict) -> Sequence[Button]:
        return [Button("Set a missing price", address(Unpriced.name))] if caller.may(Right.OPERATE) else ()


def _set_buttons(row: Any) -> object:
    return cells.buttons(Button(area, address("settlement-correct", row.id, area)) for area in row.unpriced)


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
        first_day = filters.day("Delivery from", "delivery_start")
        last_day = filters.day("To", "delivery_start", is_last=True)

    def rows(self, caller: Caller, asked: QueryDict) -> QuerySet[Any]:
        book = {"contract": OuterRef(OuterRef("id")), "market_area": OuterRef("deliveryarea__market_area")}
        areas = Product.areas.through.objects.filter(product=OuterRef("product"))
        lacks_one = Exists(areas.filter(~Exists(SettlementPrice.objects.filter(**book))))
        return Contract.objects.filter(lacks_one, state=Contract.State.CLOSED)

    def fetch(self, rows: QuerySet[Any]) -> list[Any]:
        listing, found = service(Journal).references[Listing], list(rows.select_related("product"))
        ids = [row.id for row in found]
        prices = SettlementPrice.objects.filter(contract__gte=min(ids, default=0), contract__lte=max(ids, default=0))
        priced = set(prices.values_list("contract", "market_area"))
        for row in found:
            areas = settlement.market_areas(listing, listing.products[row.product_id])
            row.unpriced = [area for area in areas if (row.id, area) not in priced]
        return found

    def columns(self, caller: Caller) -> Sequence[Column]:
        return [
            Column("id", "Id", sort="id", style="num"),
            Column("name", "Contract", lambda row: cells.link("contracts", row.id, row.name), style="key"),
            Column("product", "Product", value=lambda row: row.product.name),
            Column("closes_at", "Closed"),
            Column("market_areas", "Set the price in", _set_buttons, lambda row: " ".join(row.unpriced), style="wraps"),
        ]

    def respond(self, request: HttpRequest, caller: Caller, /, **context: object) -> HttpResponse:
        return super().respond(request, caller, crumbs=[(Prices.title, address(Prices.name))], **context)


class CorrectionForm(ActionForm):
    price = amount("Price")
    reason = line("Reason", "For the audit trail.", maxlength="250")
    revision = forms.IntegerField(widget=forms.HiddenInput)


@page(Right.OPERATE)
def correct(request: HttpRequest, caller: Caller, contract: int, market_area: str) -> HttpResponse:
    def carry_out(turn: Turn) -> SettlementPrice:
        correction = form.read(settlement.Correction)
        return settlement.correct(turn, actor=caller, contract=contract, market_area=market_area, correction=correction)

    closed, listing = get_object_or_404(Contract, id=contract), service(Journal).references[Listing]
    product, book = listing.products[closed.product_id], f"{closed.name} in {market_area}"
    prices = SettlementPrice.objects.filter(contract=contract, market_area=market_area)
    if market_area not in settlement.market_areas(listing, product) and not prices.exists():
        raise Http404
    if closed.state != Contract.State.CLOSED:
        raise refusals.NOT_SETTLED_YET(contract=closed.name)
    form = CorrectionForm(request.POST.copy() if request.method == "POST" else None)
    if row := form.submit(carry_out):
        messages.success(request, f"{book} is settled at {price_text(row.price)} {product.currency}.")
        return redirect(Prices.name)
    present = prices.first()
    form.initial["revision"] = present.revision if present else 0
    if form.refusal and form.refusal.reason is refusals.STALE_PRICE:
        # The page now shows the present price, so pressing again is an informed choice.
        form.data["revision"] = str(form.initial["revision"])  # type: ignore[index]
    low, high = price_text(product.min_price), price_text(product.max_price)
    form["price"].help_text = f"{product.currency} for one MWh, from {low} to {high}."
    context = {"form": form, "contract": closed, "product": product, "market_area": market_area, "present": present}
    context |= {"price": present and price_text(present.price), "crumbs": [(Prices.title, address(Prices.name))]}
    return render(request, "stream/correction.html", context)
