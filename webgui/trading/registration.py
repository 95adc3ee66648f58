"""An operator registers a trade that two members have agreed elsewhere."""

from uuid import uuid4

from django import forms
from django.http import HttpResponse

from base.wire import convert
from markets.listing import Listing
from members.access import PageRequest
from members.directory import Caller, Directory
from members.roles import Right
from trading.book.order import ACCOUNT_TYPES, BUY, SELL
from trading.book.order_types import REGISTERED_TYPES
from trading.commands import CLEARING_FIELDS, Registration
from trading.orders import otc
from webgui.common.action_pages import FormPage
from webgui.common.cells import Button, address
from webgui.common.fields import amount, choice, line, under
from webgui.common.forms import ActionForm
from webgui.common.routes import page_at

TYPES = [(name, kind.form_label) for name, kind in REGISTERED_TYPES.items()]
PARTIES = {"buy": BUY, "sell": SELL}
GROUP_HELP = "If blank, the trader's default group."
ACCOUNT_HELP = "Only for a product that needs one. If blank, the group's default."


class RegistrationForm(ActionForm):
    type = choice("Type", TYPES)
    contract = choice("Contract")
    last_contract = choice("Last contract", help_text="For a block of adjoining contracts.", required=False)
    quantity = amount("Quantity, MW")
    price = amount("Price per MWh", "In the product's currency.")
    buy_user = under("Buyer", choice("Trader"))
    buy_area = choice("Delivery area")
    buy_balancing_group = line("Balancing group", GROUP_HELP, required=False)
    buy_clearing_account = line("Clearing account", ACCOUNT_HELP, required=False)
    buy_clearing_account_type = choice("Account type", required=False)
    sell_user = under("Seller", choice("Trader"))
    sell_area = choice(
        "Delivery area", help_text="Across a border, the product must allow that, and the trade needs capacity."
    )
    sell_balancing_group = line("Balancing group", GROUP_HELP, required=False)
    sell_clearing_account = line("Clearing account", ACCOUNT_HELP, required=False)
    sell_clearing_account_type = choice("Account type", required=False)
    client_order_id = forms.CharField(widget=forms.HiddenInput)
    """This id is new with each form, so that sending one twice registers one trade."""

    def field_named(self, path: str) -> str | None:
        for number, prefix in enumerate(PARTIES):
            path = path.replace(f"orders[{number}].", f"{prefix}_")
        return super().field_named(path)

    def registration(self) -> Registration:
        values, names = self.values(), ("user", "area", "balancing_group", *CLEARING_FIELDS)
        orders = [
            {"side": side} | {name: values.pop(f"{prefix}_{name}", None) for name in names}
            for prefix, side in PARTIES.items()
        ]
        return convert(values | {"orders": orders}, Registration)


@page_at("trades/register/", Right.OPERATE, name="trades-register")
def register(request: PageRequest, caller: Caller) -> HttpResponse:
    listing, now = request.references[Listing], request.now
    form = RegistrationForm(request.POST or None, initial={"client_order_id": f"registered-{uuid4().hex[:16]}"})
    allowed = (c for c in listing.contracts.values() if c.product.allows_opt or c.product.allows_pnc)
    contracts = sorted((c for c in allowed if c.opens_at <= now < c.closes_at), key=lambda c: c.product.name)
    named = [(str(c.id), f"{c.product.name}, {c.name}") for c in contracts]
    users = sorted(request.references[Directory].users.values(), key=lambda user: (user.member, user.code))
    traders = [(u.code, f"{u.member}, {u.code}") for u in users if u.is_active and u.may(Right.TRADE)]
    areas = [(code, code) for code in sorted({area for c in contracts for area in c.product.areas})]
    form.offer("contract", named, blank="Choose")
    form.offer("last_contract", named, blank="None")
    has_accounts = any(contract.product.needs_clearing_account for contract in contracts)
    for prefix in PARTIES:
        form.offer(f"{prefix}_user", traders, blank="Choose")
        form.offer(f"{prefix}_area", areas, blank="Choose")
        form.offer(f"{prefix}_clearing_account_type", list(ACCOUNT_TYPES.items()), blank="Default: Own")
        for name in () if has_accounts else CLEARING_FIELDS:
            del form.fields[f"{prefix}_{name}"]
    editor = FormPage(request, "Register a trade", [("Trades", address("trades"))], form, verb="Register")
    if not contracts:
        products = Button("Products", address("products"))
        editor.warn("No product with an open contract allows OPT or PNC trades.", products)
    return editor.respond(
        lambda turn: otc.register(turn, actor=caller, command=form.registration()),
        lambda done: f"The trade {'is registered' if done.is_new else 'was registered once, and not again'}.",
        then=lambda done: address("trade", done.trade.id),
    )
