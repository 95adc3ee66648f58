"""This page shows whether an order would pass the limits."""

from typing import Any

from django.http import HttpResponse
from django.shortcuts import render

from base.errors import Refusal
from base.units import millionths
from markets.listing import Listing
from members.access import PageRequest
from members.directory import Caller
from members.roles import Right
from trading.explanations.what_if import Question, what_if
from webgui.common.fields import amount, choice
from webgui.common.forms import ActionForm
from webgui.common.routes import page_at
from webgui.risk.cash import parts

AMOUNTS = ("current", "cash_value", "current_after", "trade_value")


class QuestionForm(ActionForm):
    contract = choice("Contract")
    area = choice("Delivery area")
    side = choice("Side", [("BUY", "Buy"), ("SELL", "Sell")])
    quantity = amount("Quantity, MW", inputmode="decimal")
    price = amount("Price")

    def values(self) -> dict[str, Any]:
        return super().values() | {"contract": int(self.cleaned_data["contract"]), "member": self.initial["member"]}


@page_at("cash/members/<str:code>/what-if/", Right.READ_CASH, name="cash-what-if")
def what_if_page(request: PageRequest, caller: Caller, code: str) -> HttpResponse:
    _, context = parts.account_page(request, caller, request.references, code)
    form = QuestionForm(request.GET if "price" in request.GET else None, initial={"member": code})
    currency, now = context["currency"], request.now
    listed = request.references[Listing].contracts.values()
    contracts = [c for c in listed if c.product.currency == currency and c.opens_at <= now < c.closes_at]
    contracts.sort(key=lambda contract: contract.product.id)
    areas = sorted({area for contract in contracts for area in contract.product.areas})
    form.offer("contract", [(str(c.id), f"{c.name} · {c.product.name}") for c in contracts])
    form.offer("area", [(area, area) for area in areas])
    form.fields["contract"].error_messages["invalid_choice"] = "That contract is not open. Choose another."
    form.fields["price"].label = f"Price, {currency}/MWh"
    if form.is_valid():
        try:
            answer = what_if(request.journal, caller=caller, question=form.read(Question))
        except Refusal as refusal:
            form.refuse(refusal)
        else:
            context |= {"answer": answer, "sum": {name: millionths(getattr(answer, name)) for name in AMOUNTS}}
    return render(request, "risk/cash/what_if.html", context | {"form": form, "has_contracts": bool(contracts)})
