"""The screen's page, and what its script sends. Commands go through the gateway like any other."""

from datetime import UTC, datetime
from typing import Any

from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone
from django.views.decorators.http import require_GET, require_POST

from base.current_request import step_aside
from base.errors import ACCESS_DENIED, INVALID_FIELD, MISSING_FIELD, Refusal
from base.services import service
from base.wire import encode, parse, parse_query
from journal.journal import Journal
from markets.listing import Listing
from members.access import page
from members.directory import Caller
from members.roles import Right
from trading import prevention
from trading.gateway import Gateway
from trading.order import BUY, SELL
from trading.what_if import Question, what_if

SAFEGUARDS = {  # The screen's commands, each with the field that makes it safe to send twice.
    "enter": "client_order_id",
    "modify": "revision",
    "hibernate": "revision",
    "activate": "revision",
    "delete": "revision",
    "accept_offer": "revision",
    "reject_offer": "revision",
    "recall": "revision",
    "all": None,
}


@page(Right.READ_MARKET)
def screen(request: HttpRequest, caller: Caller) -> HttpResponse:
    has_products = any(product.areas for product in service(Journal).references[Listing].offered)
    may_send = caller.may(Right.TRADE) or caller.may(Right.OPERATE)
    return render(request, "trading/screen.html" if has_products else "trading/empty.html", {"may_send": may_send})


@require_POST
@page(Right.READ_MARKET)
def command(request: HttpRequest, caller: Caller, op: str) -> HttpResponse:
    """Answers as the API does. The gateway checks the rest of the caller's rights."""
    if not (caller.may(Right.TRADE) or caller.may(Right.OPERATE)):
        return _refused(ACCESS_DENIED())
    if op not in SAFEGUARDS:
        raise Http404
    try:
        fields = parse(request.body, dict[str, Any])
        if (safeguard := SAFEGUARDS[op]) and fields.get(safeguard) is None:
            raise MISSING_FIELD(field=safeguard)
        if isinstance(fields.get("valid_until"), str):
            fields["valid_until"] = _instant(fields["valid_until"])
    except Refusal as refusal:
        return _refused(refusal)
    step_aside()  # A command that has to wait for its turn must not hold up a deletion.
    ticket = service(Gateway).call(caller, op, encode(fields), by_hand=True)
    return _answer(ticket.body, ticket.status)


@require_GET
@page(Right.READ_ORDERS)
def preview(request: HttpRequest, caller: Caller) -> HttpResponse:
    """What the limits would say to the ticket, for each of its two buttons."""
    asked = {name: request.GET[name] for name in request.GET}
    try:
        questions = [parse_query(asked | {"side": side}, Question) for side in (BUY, SELL)]
        return _answer({q.side: what_if(service(Journal), caller=caller, question=q) for q in questions})
    except Refusal as refusal:
        return _answer(refusal.body)  # Half-typed input is no failure of the request.


@require_POST
@page(Right.TRADE)
def switch_prevention(request: HttpRequest, caller: Caller) -> HttpResponse:
    try:
        wanted = parse(request.body, prevention.Prevention)
        prevention.switch(caller, enabled=wanted.enabled)
    except Refusal as refusal:
        return _refused(refusal)
    return _answer(wanted)


def _instant(typed: str) -> datetime:
    """A time on the exchange's clock. One that is repeated means its next occurrence, so no order stays too long."""
    try:
        local = datetime.fromisoformat(typed)
        local = local if local.tzinfo else timezone.make_aware(local)
        instant = local.astimezone(UTC)
        if instant <= service(Journal).clock.now():
            instant = local.replace(fold=1).astimezone(UTC)
        exists = instant.astimezone(local.tzinfo).time() == local.time()
    except (ValueError, OverflowError):
        raise INVALID_FIELD(field="valid_until", cause="must be a date and a time") from None
    if not exists:
        raise INVALID_FIELD(field="valid_until", cause="is in the hour that the clock skips")
    return instant


def _answer(body: object, status: int = 200) -> HttpResponse:
    return HttpResponse(encode(body), status=status, content_type="application/json")


def _refused(refusal: Refusal) -> HttpResponse:
    return _answer(refusal.body, refusal.status)
