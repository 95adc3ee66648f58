"""The trading screen and its panels. Its commands go through the gateway like any other."""

from dataclasses import dataclass
from itertools import zip_longest
from urllib.parse import urlencode
from uuid import uuid4

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_POST

from base.errors import INVALID_FIELD
from base.services import service
from base.wire import encode
from journal.database import snapshot
from journal.journal import Journal
from markets.listing import ListedContract, ListedProduct, Listing
from members.access import page
from members.directory import Caller, Directory
from members.roles import Right
from risk.queries import balances
from throttling.gate import Gate
from trading import queries
from trading.gateway import Gateway
from trading.order import BUY, SELL

BOOK_LEVELS = 10
LAST_TRADES = 5
PANEL_ROWS = 100
TICKET_FIELDS = ("area", "side", "price", "quantity", "restriction", "balancing_group", "text", "client_order_id")


@dataclass(frozen=True)
class Selection:
    """What the screen's address asks for, or the first there is of each."""

    products: list[ListedProduct]
    product: ListedProduct
    area: str
    market_area: str
    contract: ListedContract | None

    @property
    def areas(self) -> list[str]:
        return sorted(self.product.areas)

    @property
    def query(self) -> str:
        return urlencode(
            {"product": self.product.name, "area": self.area, "contract": self.contract.id if self.contract else 0}
        )


def _selection(request: HttpRequest) -> Selection | None:
    listing, asked = service(Journal).references[Listing], request.GET
    products = [product for product in listing.offered if product.areas]
    if not products:
        return None
    contracts = {str(c.id): c for c in listing.contracts.values() if not c.is_pending}
    product = next((product for product in products if product.name == asked.get("product")), products[0])
    if "contract" in asked:  # If that has closed, another must not take its place unnoticed.
        contract = contracts.get(str(asked["contract"]))
    else:
        contract = next((c for c in contracts.values() if c.product is product), None)
    product = contract.product if contract else product
    area = asked["area"] if asked.get("area") in product.areas else min(product.areas)
    return Selection(products, product, str(area), listing.areas[str(area)].market_area, contract)


def _ticket(caller: Caller, selection: Selection | None, typed: dict[str, str], key: str = "") -> dict[str, object]:
    return {"selection": selection, "groups": sorted(caller.groups), "typed": typed, "key": key or uuid4().hex}


@page(Right.READ_MARKET)
def screen(request: HttpRequest, caller: Caller) -> HttpResponse:
    typed = {"restriction": "NON", "balancing_group": caller.default_group}
    return render(request, "trading/screen.html", _ticket(caller, _selection(request), typed))


@page(Right.READ_MARKET)
def contracts_panel(request: HttpRequest, caller: Caller) -> HttpResponse:
    selection = _selection(request)
    contracts = selection and queries.overview(selection.product.id, selection.market_area)
    listing = service(Journal).references[Listing]
    halted = {c.id for c in listing.contracts.values() if selection and listing.obstacle(c, selection.area)}
    context = {"selection": selection, "contracts": contracts, "halted": halted}
    return render(request, "trading/contracts_panel.html", context)


@page(Right.READ_MARKET)
def book_panel(request: HttpRequest, caller: Caller) -> HttpResponse:
    selection = _selection(request)
    context: dict[str, object] = {"selection": selection}
    if selection and selection.contract:
        context["obstacle"] = service(Journal).references[Listing].obstacle(selection.contract, selection.area)
        book = selection.contract.id, selection.market_area
        with snapshot():
            sides = (queries.depth(*book, side, levels=BOOK_LEVELS) for side in (BUY, SELL))
            context |= {"levels": list(zip_longest(*sides)), "trades": list(queries.book_trades(*book)[:LAST_TRADES])}
    return render(request, "trading/book_panel.html", context)


@page(Right.READ_ORDERS)
def orders_panel(request: HttpRequest, caller: Caller) -> HttpResponse:
    live = queries.orders_seen_by(caller.member) & queries.live_orders()
    orders = list(live.select_related("contract__product").order_by("-id")[: PANEL_ROWS + 1])
    return render(
        request, "trading/orders_panel.html", {"orders": orders[:PANEL_ROWS], "has_more": orders[PANEL_ROWS:]}
    )


@page(Right.READ_ORDERS)
def standing_panel(request: HttpRequest, caller: Caller) -> HttpResponse:
    member = caller.member
    references = service(Journal).references
    cash = balances([member] if member else [], references[Listing].currencies)
    context = {"cash": cash.items(), "throttling": service(Gate).status(member)}
    is_suspended = not references[Directory].member_is_active.get(member, True)
    return render(request, "trading/standing_panel.html", context | {"is_suspended": is_suspended})


@require_POST
@page(Right.TRADE)
def enter(request: HttpRequest, caller: Caller) -> HttpResponse:
    typed = {name: request.POST.get(name, "").strip() for name in TICKET_FIELDS}
    fields = {name: text for name, text in typed.items() if text} | {"contract": _number(request, "contract")}
    ticket = service(Gateway).call(caller, "enter", encode(fields), by_hand=True)
    if not ticket.refusal:
        typed["quantity"] = ""  # So that a stray press of the button enters nothing.
    # After an unknown outcome the key stays, so that sending the form again cannot enter it twice.
    context = _ticket(caller, _selection(request), typed, typed["client_order_id"] if ticket.status >= 500 else "")
    context |= {"refusal": ticket.refusal, "order": None if ticket.refusal else ticket.body}
    return render(request, "trading/ticket.html", context)


@require_POST
@page(Right.TRADE)
def change(request: HttpRequest, caller: Caller) -> HttpResponse:
    """Hibernate, activate or delete one order or, with no id, all of the user's."""
    action = request.POST.get("action")
    if action not in ("hibernate", "activate", "delete"):
        raise INVALID_FIELD(field="action", cause="must be hibernate, activate or delete")
    op, fields = (action, {"id": _number(request, "id")}) if "id" in request.POST else ("all", {"action": action})
    ticket = service(Gateway).call(caller, op, encode(fields), by_hand=True)
    return render(request, "trading/outcome.html", {"refusal": ticket.refusal})


def _number(request: HttpRequest, name: str) -> int:
    try:
        return int(request.POST.get(name, ""))
    except ValueError:
        raise INVALID_FIELD(field=name, cause="must be a whole number") from None
