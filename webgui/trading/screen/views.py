"""These views serve the screen's page and its script. Commands go through the gateway like any other."""

from typing import Annotated, Any

from django.http import Http404, HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_GET, require_POST
from msgspec import Meta

from base.current_request import step_aside
from base.errors import ACCESS_DENIED, MISSING_FIELD, TOO_LARGE, Errors, Refusal
from base.services import service
from base.units import cash_text, energy_and_amount, price_text, quantity_text
from base.wire import MAX_ID, Id, Input, Label, encode, parse, parse_query, plain, whole_number
from markets.listing import ListedProduct, Listing
from markets.models import Contract
from members.access import PageRequest
from members.directory import Caller
from members.roles import Right
from members.visibility import NO_MEMBERS
from trading import queries
from trading.book.order import BUY, SELL
from trading.book.order_types import TYPE_AMOUNTS, TYPE_FIELDS
from trading.commands import Command
from trading.engine import blocks
from trading.explanations.what_if import Question, what_if
from trading.gateway import parsing
from trading.gateway.gateway import Gateway
from trading.gateway.operations import OPERATIONS
from trading.orders import checks, prevention
from webgui.common.routes import page_at
from webgui.trading.screen import fills, typed
from webgui.trading.screen.wording import reworded

SAFEGUARDS = {  # Each of the screen's commands has the field that makes it safe to send twice.
    "enter": "client_order_id",
    "modify": "revision",
    "hibernate": "revision",
    "activate": "revision",
    "delete": "revision",
    "accept_offer": "revision",
    "reject_offer": "revision",
    "recall": "revision",
    "all": None,
    "quote": "key",
    "request_quote": "revision",
}


class TypedAmount(Input, frozen=True):
    contract: Id
    field: Label
    text: str = ""


class WantedFills(Input, frozen=True):
    member: Label = ""
    """An operator names the member that it acts for. A member's user always gets its own."""
    key: Label | None = None
    after: Annotated[int, Meta(ge=0, le=MAX_ID)] = 0


@page_at("trading/", Right.READ_MARKET, name="trading", menu=("Daily work", 20, "Trading screen"))
def screen(request: PageRequest, caller: Caller) -> HttpResponse:
    has_products = any(product.areas for product in request.references[Listing].offered)
    may_send = caller.may(Right.TRADE) or caller.may(Right.OPERATE)
    template = "trading/screen/screen.html" if has_products else "trading/screen/empty.html"
    type_amounts = [(name.replace("_", "-"), name, TYPE_FIELDS[name]) for name in TYPE_AMOUNTS]
    return render(
        request, template, {"may_send": may_send, "is_broker": caller.is_broker, "type_amounts": type_amounts}
    )


@page_at("trading/commands/<str:op>/", Right.READ_MARKET, name="screen-command", wrapper=require_POST)
def command(request: PageRequest, caller: Caller, op: str) -> HttpResponse:
    """Answer as the API does, but in the ticket's words. The gateway checks the rest of the caller's rights."""
    if not (caller.may(Right.TRADE) or caller.may(Right.OPERATE)):
        return _refused(ACCESS_DENIED())
    if op not in SAFEGUARDS:
        raise Http404
    try:
        fields = parse(request.body, dict[str, Any])
        if (safeguard := SAFEGUARDS[op]) and fields.get(safeguard) is None:
            raise MISSING_FIELD(field=safeguard)
        fields = _read(request, fields)
    except Refusal as refusal:
        return _refused(refusal)
    last_trade = fills.last_trade_id() if (op, fields.get("action")) == ("all", "activate") else None
    step_aside()  # A command that has to wait for its turn must not hold up a deletion.
    answer = service(Gateway).call(caller, op, _parsed(op, fields, size=len(request.body)), by_hand=True)
    if isinstance(answer.body, Errors):
        return _answer(reworded(answer.body), answer.status)
    return _answer(answer.body if last_trade is None else plain(answer.body) | {"after": last_trade}, answer.status)


@page_at("trading/traded/", Right.READ_ORDERS, name="screen-traded", wrapper=require_GET)
def traded(request: PageRequest, caller: Caller) -> HttpResponse:
    """Give the order that was entered under a key, or else the fills after a trade."""
    try:
        asked = parse_query(request.GET.dict(), WantedFills)
    except Refusal as refusal:
        return _refused(refusal)
    named = caller.visible.narrowed(asked.member) if asked.member else NO_MEMBERS
    members = caller.with_clients if caller.member else named
    if asked.key:
        return _answer({"order": fills.entered_with(members, asked.key)})
    return _answer({"fills": fills.after(members, asked.after)})


@page_at("trading/preview/", Right.READ_ORDERS, name="screen-preview", wrapper=require_GET)
def preview(request: PageRequest, caller: Caller) -> HttpResponse:
    """Say what the ticket would send, and what the limits would say to it, for each of its two buttons.

    With `size_only`, no limit is asked: a broker's order takes a client's cash, and an indicative one takes none.
    """
    try:
        asked = _read(request, request.GET.dict())
        is_size_only = asked.pop("size_only", None)
        questions = [parse_query(asked | {"side": side}, Question) for side in (BUY, SELL)]
        answers: dict[str, object] = {
            q.side: {} if is_size_only else what_if(request.journal, caller=caller, question=q) for q in questions
        }
        size = _size(request, questions[0])
    except Refusal as refusal:
        return _answer(reworded(refusal.body))  # Half-typed input is no failure of the request.
    return _answer({side: plain(answer) | size for side, answer in answers.items()})


@page_at("trading/amount/", Right.READ_ORDERS, name="screen-amount", wrapper=require_GET)
def amount(request: PageRequest, caller: Caller) -> HttpResponse:
    """Read one amount for the arrow keys, as the script has no parser of its own."""
    try:
        asked = parse_query(request.GET.dict(), TypedAmount)
        product = _product(request, {"contract": asked.contract})
        return _answer({"amount": typed.amount(asked.field, asked.text, product)})
    except Refusal as refusal:
        return _answer(reworded(refusal.body))


@page_at("trading/prevention/", Right.TRADE, name="screen-prevention", wrapper=require_POST)
def switch_prevention(request: PageRequest, caller: Caller) -> HttpResponse:
    try:
        wanted = parse(request.body, prevention.Prevention)
        prevention.switch(caller, enabled=wanted.enabled)
    except Refusal as refusal:
        return _refused(refusal)
    return _answer(wanted)


def _parsed(op: str, fields: dict[str, Any], *, size: int) -> Command | Refusal:
    """Give the command, or else its refusal, which the gateway must count like that of any malformed command."""
    operation = OPERATIONS[op]
    if size > operation.max_bytes:
        return TOO_LARGE(limit=operation.max_bytes)
    try:
        return parsing.from_fields(operation.command, plain(fields))
    except Refusal as refusal:
        return refusal


def _read(request: PageRequest, fields: dict[str, Any]) -> dict[str, Any]:
    if isinstance(quotes := fields.get("quotes"), list) and len(quotes) == 1 and isinstance(quotes[0], dict):
        return fields | {"quotes": [typed.read_quote(quotes[0], _product(request, quotes[0]))]}
    product = _product(request, fields) if fields.keys() & typed.AMOUNTS else None
    return typed.read(fields, product, now=request.now)


def _product(request: PageRequest, fields: dict[str, Any]) -> ListedProduct | None:
    """Find the product of the contract or the order that a command names. The gateway refuses an unknown one."""
    contract, order = (whole_number(str(fields.get(name))) for name in ("contract", "id"))
    if order:
        orders = queries.orders_seen_by(request.caller.with_clients)
        found = orders.filter(id=order).values_list("contract__product").first()
    else:
        found = Contract.objects.filter(id=contract or 0).values_list("product").first()
    return request.references[Listing].products.get(found[0]) if found else None


def _size(request: PageRequest, order: Question) -> dict[str, str]:
    """Give an order's amounts as they were read, with the energy and the value of its whole span."""
    span = blocks.open_span(request.references[Listing], order.contract, order.last_contract, now=request.now)
    price, quantity = checks.price(span.product, order.price), checks.quantity(span.product, order.quantity)
    energy, value = energy_and_amount(price, quantity, span.minutes)
    return {
        "price": price_text(price),
        "quantity": quantity_text(quantity),
        "energy": quantity_text(energy),
        "value": cash_text(value),
    }


def _answer(body: object, status: int = 200) -> HttpResponse:
    return HttpResponse(encode(body), status=status, content_type="application/json")


def _refused(refusal: Refusal) -> HttpResponse:
    return _answer(reworded(refusal.body), refusal.status)
