"""An operator registers a trade that two members have agreed elsewhere."""

from uuid import uuid4

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from base.services import service
from base.wire import convert
from journal.journal import Journal
from markets.listing import Listing
from members.access import page
from members.directory import Caller, Directory
from members.roles import Right
from trading import otc
from trading.commands import Registration
from trading.order import BUY, SELL
from webgui.cells import Button, address
from webgui.forms import ActionForm, amount, choice, line, under

TYPES = [("OPT", "OPT: announced in public, without its price"), ("PNC", "PNC: private and confidential")]
PARTIES = {"buy": BUY, "sell": SELL}
GROUP_HELP = "If blank, the trader's default group."


class RegistrationForm(ActionForm):
    type = choice("Type", TYPES)
    contract = choice("Contract")
    last_contract = choice("Last contract", help_text="For a block of adjoining contracts.", required=False)
    quantity = amount("Quantity, MW")
    price = amount("Price per MWh", "In the product's currency.")
    buy_user = under("Buyer", choice("Trader"))
    buy_area = choice("Delivery area")
    buy_balancing_group = line("Balancing group", GROUP_HELP, required=False)
    sell_user = under("Seller", choice("Trader"))
    sell_area = choice("Delivery area", help_text="In the same market area as the buyer's.")
    sell_balancing_group = line("Balancing group", GROUP_HELP, required=False)
    client_order_id = forms.CharField(widget=forms.HiddenInput)
    """New with each form, so that sending one twice registers one trade."""

    def registration(self) -> Registration:
        values = self.values()
        orders = [
            {"side": side} | {name: values.pop(f"{prefix}_{name}") for name in ("user", "area", "balancing_group")}
            for prefix, side in PARTIES.items()
        ]
        return convert(values | {"orders": orders}, Registration)


@page(Right.OPERATE)
def register(request: HttpRequest, caller: Caller) -> HttpResponse:
    journal = service(Journal)
    listing, now = journal.references[Listing], journal.clock.now()
    form = RegistrationForm(request.POST or None, initial={"client_order_id": f"registered-{uuid4().hex[:16]}"})
    allowed = (c for c in listing.contracts.values() if c.product.allows_opt or c.product.allows_pnc)
    contracts = sorted((c for c in allowed if c.opens_at <= now < c.closes_at), key=lambda c: c.product.name)
    named = [(str(c.id), f"{c.product.name}, {c.name}") for c in contracts]
    users = sorted(journal.references[Directory].users.values(), key=lambda user: (user.member, user.code))
    traders = [(u.code, f"{u.member}, {u.code}") for u in users if u.is_active and u.may(Right.TRADE)]
    areas = [(code, code) for code in sorted({area for c in contracts for area in c.product.areas})]
    form.offer("contract", named, blank="Choose")
    form.offer("last_contract", named, blank="None")
    for prefix in PARTIES:
        form.offer(f"{prefix}_user", traders, blank="Choose")
        form.offer(f"{prefix}_area", areas, blank="Choose")
    if done := form.submit(lambda turn: otc.register(turn, actor=caller, command=form.registration())):
        messages.success(
            request, f"The trade {'is registered' if done.is_new else 'was registered once, and not again'}."
        )
        return redirect("trade", done.trade.id)
    none = "No product with an open contract allows OPT or PNC trades.", Button("Products", address("products"))
    context = {"form": form, "title": "Register a trade", "verb": "Register", "warnings": [] if contracts else [none]}
    back = address("trades")
    return render(request, "webgui/form.html", context | {"back": back, "crumbs": [("Trades", back)]})
