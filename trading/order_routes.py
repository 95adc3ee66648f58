"""The order commands over REST, as bare ASGI: Django's request cycle would cost ten times the order."""

import asyncio
import re
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from base.asgi import Receive, Scope, Send, read_body, send_json, send_refusal
from base.errors import MALFORMED, Refusal
from base.openapi import operation
from base.wire import Id
from members.access import token_caller
from throttling.shapes import throttle_headers
from trading.gateway import MAX_COMMAND_BYTES, OPERATIONS, Gateway, Ticket
from trading.shapes import MassAnswer, OrderAnswer

PREFIX = "/api/v1/orders/"
_PATH = re.compile(PREFIX + r"(?:([0-9]{1,4300})/)?(.*)", re.DOTALL)  # `int` reads no more digits.


@dataclass(frozen=True)
class Route:
    op: str
    summary: str
    example: dict[str, object]
    answers: dict[int, object] = field(default_factory=lambda: {200: OrderAnswer})


ROUTES = {
    ("POST", ""): Route(
        "enter",
        "Enter an order; a repeat answers 200",
        {"contract": 1, "area": "NL", "side": "BUY", "price": "45.50", "quantity": "10.0", "client_order_id": "a-1"},
        {201: OrderAnswer, 200: OrderAnswer},
    ),
    ("PATCH", "{order_id}/"): Route("modify", "Change an order's price or open quantity", {"price": "46.00"}),
    ("DELETE", "{order_id}/"): Route("delete", "Delete an order", {}),
    ("POST", "{order_id}/hibernate/"): Route("hibernate", "Take an order out of the book", {}),
    ("POST", "{order_id}/activate/"): Route("activate", "Put a hibernated order in the book", {}),
    ("POST", "all/"): Route(
        "all", "Hibernate, activate or delete all your orders", {"action": "hibernate"}, {200: MassAnswer}
    ),
}


def find_route(scope: Scope) -> tuple[Route, int | None] | None:
    if parts := _PATH.fullmatch(scope["path"]):
        order_id, rest = parts.groups()
        route = ROUTES.get((scope["method"], "{order_id}/" + rest if order_id else rest))
        if route and "{" not in rest:
            return route, int(order_id) if order_id else None
    return None


async def serve(
    gateway: Gateway, route: Route, order_id: int | None, scope: Scope, receive: Receive, send: Send
) -> None:
    caller = await token_caller(gateway.journal, scope)
    answered = asyncio.Event()
    ticket = Ticket(caller, partial(asyncio.get_running_loop().call_soon_threadsafe, answered.set))
    try:
        body = await read_body(scope, receive, limit=MAX_COMMAND_BYTES)
        if scope["query_string"]:  # A filter or a revision that was ignored would do harm.
            raise MALFORMED(cause="an order command takes its fields in the JSON body, not in the query")
    except Refusal as refusal:
        gateway.refuse(ticket, refusal)
    else:
        gateway.submit(ticket, route.op, body, order_id=order_id)
    await answered.wait()

    told = throttle_headers(ticket.throttle_status, ticket.headroom)
    headers = [(name.encode(), value.encode()) for name, value in told.items()]
    if ticket.refusal and (pause := gateway.gate.pacer.pause_for(caller.member)):
        await asyncio.sleep(pause)
    if ticket.refusal:
        await send_refusal(send, ticket.refusal, headers)
    else:
        await send_json(send, ticket.status, ticket.body, headers)


def add_to_document(result: dict[str, Any], **_: Any) -> dict[str, Any]:
    """A hook of drf-spectacular, which sees only Django's routes."""
    for (method, path), route in ROUTES.items():
        result["paths"].setdefault(PREFIX + path, {})[method.lower()] = operation(
            "change_all_orders" if route.op == "all" else f"{route.op}_order",
            route.summary,
            tag="Orders",
            body=OPERATIONS[route.op].command,
            example=route.example,
            path={"order_id": Id} if "{" in path else None,
            answers=route.answers,
        )
    return result
