"""REST's order commands are served as bare ASGI, because Django's request cycle would cost ten times the order."""

import asyncio
import re
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import msgspec

from base.asgi import Receive, Scope, Send, header, read_body, send_json, send_refusal
from base.errors import MALFORMED, Refusal
from base.openapi import IDEMPOTENCY_KEY, operation
from base.wire import Id
from members.access import token_caller
from throttling.schemas import throttle_headers
from trading.gateway import expiry
from trading.gateway.gateway import Gateway, PendingCommand
from trading.gateway.operations import OPERATIONS
from trading.quotes.schemas import QuoteRequestAnswer, QuotesAnswer
from trading.schemas import BasketAnswer, MassAnswer, OfferAnswer, OrderAnswer, TradeAnswer

PREFIX = "/api/v1/"
_PATH = re.compile(
    PREFIX + r"(order|basket|quote|offer|trade)s/(?:([0-9]{1,4300})/)?([a-z/]*)"
)  # `int` reads no more digits.


@dataclass(frozen=True)
class Route:
    op: str
    name: str
    summary: str
    example: dict[str, object] = field(default_factory=dict)
    answer: object = OrderAnswer
    creates: bool = False


_ORDER = {"contract": 1, "area": "NL", "side": "BUY", "price": "45.50", "quantity": "10.0"}
_QUOTE = {
    "contract": 1,
    "area": "NL",
    "bid": {"price": "45.00", "quantity": "5.0"},
    "ask": {"price": "46.00", "quantity": "5.0"},
}
_PARTIES = [{"side": "BUY", "user": "TRADER01", "area": "NL"}, {"side": "SELL", "user": "TRADER02", "area": "NL"}]
ROUTES = {
    ("POST", "orders/"): Route(
        "enter",
        "enter_order",
        "Enter an order; a repeat answers 200",
        _ORDER | {"client_order_id": "a-1"},
        creates=True,
    ),
    ("PATCH", "orders/{order_id}/"): Route("modify", "modify_order", "Change an order", {"price": "46.00"}),
    ("DELETE", "orders/{order_id}/"): Route("delete", "delete_order", "Delete an order"),
    ("POST", "orders/{order_id}/hibernate/"): Route("hibernate", "hibernate_order", "Take an order out of the book"),
    ("POST", "orders/{order_id}/activate/"): Route("activate", "activate_order", "Put a hibernated order in the book"),
    ("POST", "orders/all/"): Route(
        "all",
        "change_all_orders",
        "Hibernate, activate or delete all orders of a user, a group or a member",
        {"action": "hibernate"},
        MassAnswer,
    ),
    ("POST", "baskets/"): Route(
        "basket", "send_basket", "Up to 100 commands in one", {"execution": "VALID", "items": [_ORDER]}, BasketAnswer
    ),
    ("POST", "quotes/"): Route("quote", "send_quotes", "Replace up to 100 quotes", {"quotes": [_QUOTE]}, QuotesAnswer),
    ("DELETE", "quotes/"): Route("withdraw_quotes", "withdraw_quotes", "Withdraw quotes", {"contract": 1}, MassAnswer),
    ("POST", "orders/{order_id}/rfq/"): Route(
        "request_quote", "request_quote", "Ask the market to quote against an order", answer=QuoteRequestAnswer
    ),
    ("POST", "offers/{offer_id}/accept/"): Route(
        "accept_offer", "accept_offer", "Accept an OTC offer", {"revision": 1}
    ),
    ("POST", "offers/{offer_id}/reject/"): Route(
        "reject_offer", "reject_offer", "Reject an OTC offer", answer=OfferAnswer
    ),
    ("POST", "trades/{trade_id}/recall/"): Route(
        "recall", "recall_trade", "Ask for a trade's recall", {"reason": "Mistyped price"}, TradeAnswer
    ),
    ("POST", "trades/{trade_id}/grant/"): Route(
        "grant_recall", "grant_recall", "Grant a recall, as an operator", answer=TradeAnswer
    ),
    ("POST", "trades/{trade_id}/reject/"): Route(
        "reject_recall", "reject_recall", "Reject a recall, as an operator", answer=TradeAnswer
    ),
    ("POST", "trades/{trade_id}/cancel/"): Route(
        "cancel_trade", "cancel_trade", "Cancel a trade, as an operator", answer=TradeAnswer
    ),
    ("POST", "trades/"): Route(
        "register_trade",
        "register_trade",
        "Register a pre-arranged trade, as an operator",
        {"type": "OPT", "contract": 1, "price": "45.50", "quantity": "10.0", "orders": _PARTIES},
        TradeAnswer,
        creates=True,
    ),
}


def find_route(scope: Scope) -> tuple[Route, int | None] | None:
    if parts := _PATH.fullmatch(scope["path"]):
        kind, named_id, rest = parts.groups()
        if route := ROUTES.get((scope["method"], f"{kind}s/{{{kind}_id}}/{rest}" if named_id else f"{kind}s/{rest}")):
            return route, int(named_id) if named_id else None
    return None


async def serve(
    gateway: Gateway, route: Route, named_id: int | None, scope: Scope, receive: Receive, send: Send
) -> None:
    caller = await token_caller(gateway.journal, scope)
    answered = asyncio.Event()
    pending = PendingCommand(caller, partial(asyncio.get_running_loop().call_soon_threadsafe, answered.set))
    try:
        body = await read_body(scope, receive, limit=OPERATIONS[route.op].max_bytes)
        if scope["query_string"]:  # A filter or a revision that was ignored would do harm.
            raise MALFORMED(cause="an order command takes its fields in the JSON body, not in the query")
        if expires_at := header(scope, b"x-expires-at"):
            pending = expiry.expiring(pending, expiry.parse_header(expires_at))
    except Refusal as refusal:
        gateway.refuse(pending, refusal)
    else:
        key = header(scope, b"idempotency-key") or None
        gateway.submit(pending, route.op, body, named_id=named_id, key=key)
    await answered.wait()

    throttling = throttle_headers(pending.throttle_status, pending.headroom)
    headers = [(name.encode(), value.encode()) for name, value in throttling.items()]
    if pending.refusal and (pause := gateway.gate.pacer.pause_for(caller.member)):
        await asyncio.sleep(pause)
    if pending.refusal:
        await send_refusal(send, pending.refusal, headers)
    else:
        await send_json(send, pending.status, pending.body, headers)


def add_to_document(result: dict[str, Any], **_: Any) -> dict[str, Any]:
    """Add these routes to the OpenAPI document. drf-spectacular needs this hook, as it sees only Django's routes."""
    for (method, path), route in ROUTES.items():
        command, takes_key = (
            OPERATIONS[route.op].command,
            route.op in ("basket", "quote", "enter", "accept_offer", "register_trade"),
        )
        described = operation(
            route.name,
            route.summary,
            tag="Trades" if path.startswith("trades/") else "Orders",
            body=command,
            example=route.example,
            path=dict.fromkeys(re.findall(r"{(.*)}", path), Id),
            answers=dict.fromkeys((201, 200) if route.creates else (200,), route.answer),
            headers={expiry.HEADER: expiry.Expiry, **(IDEMPOTENCY_KEY if takes_key else {})},
        )
        described["requestBody"]["required"] = any(field.required for field in msgspec.structs.fields(command))
        result["paths"].setdefault(PREFIX + path, {})[method.lower()] = described
    return result
