"""What the limits would say to an order."""

from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from base.errors import Refusal
from base.services import service
from base.units import millionths
from journal.journal import Journal
from markets.listing import Listing
from members.access import page
from members.directory import Caller
from members.roles import Right
from trading.what_if import Question, what_if
from webgui import cells
from webgui.cash import parts
from webgui.forms import ActionForm, amount, choice

AMOUNTS = ("current", "cash_value", "current_after", "trade_value")


class QuestionForm(ActionForm):
    contract = choice("Contract")
    area = choice("Delivery area")
    side = choice("Side", [("BUY", "Buy"), ("SELL", "Sell")])
    quantity = amount("Quantity, MW", inputmode="decimal")
    price = amount("Price")

    def values(self) -> dict[str, Any]:
        return super().values() | {"contract": int(self.cleaned_data["contract"]), "member": self.initial["member"]}


@page(Right.READ_CASH)
def what_if_page(request: HttpRequest, caller: Caller, code: str) -> HttpResponse:
    journal = service(Journal)
    _, context = parts.account_page(request, caller, journal.references, code)
    form = QuestionForm(request.GET if "price" in request.GET else None, initial={"member": code})
    currency, now = context["currency"], journal.clock.now()
    listed = journal.references[Listing].contracts.values()
    contracts = [c for c in listed if c.product.currency == currency and c.opens_at <= now < c.closes_at]
    contracts.sort(key=lambda contract: contract.product.id)
    areas = sorted({area for contract in contracts for area in contract.product.areas})
    form.offer("contract", [(str(c.id), f"{c.name} · {c.product.name}") for c in contracts])
    form.offer("area", [(area, area) for area in areas])
    form.fields["contract"].error_messages["invalid_choice"] = "That contract is not open. Choose another."
    form.fields["price"].label = f"Price, {currency}/MWh"
    if form.is_valid():
        try:
            answer = what_if(journal, caller=caller, question=form.read(Question))
        except Refusal as refusal:
            form.refuse(refusal)
        else:
            amounts = {name: millionths(getattr(answer, name)) for name in AMOUNTS}
            decimals = cells.decimals_for(amounts.values())
            context |= {"answer": answer, "sum": {n: cells.exact_cash(a, decimals) for n, a in amounts.items()}}
    return render(request, "cash/what_if.html", context | {"form": form, "has_contracts": bool(contracts)})
