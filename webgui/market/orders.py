from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import render
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString

from base.errors import Refusal
from base.services import service
from base.units import price_text, quantity_text
from base.wire import CODE, parse_query, whole_number
from journal.database import snapshot
from journal.journal import Journal
from members.access import page
from members.directory import Caller
from members.models import BalancingGroup, User
from members.roles import Right
from reference import kinds
from trading import models, queries
from trading.order import ACTIVE, BLOCK, BUY, ENDED, HIBERNATED, ICEBERG, LIMIT, OFF_BOOK, SELL, STOP
from trading.supervision import Withdrawal
from webgui import cells, filters
from webgui.cells import Button, address
from webgui.lists import Column, ListPage, member_column
from webgui.market import parts
from webgui.market.order_history import LAST_ACTIONS, Revisions
from webgui.market.trades import TRADES, TradesOfOrder

STATES = {ACTIVE: "active", HIBERNATED: "hibernated", ENDED: "ended"}
TYPES = {LIMIT: "Limit", ICEBERG: "Iceberg", STOP: "Stop", BLOCK: "Block", **{name: name for name in OFF_BOOK}}


def _in_state(rows: QuerySet[Any], _: str, state: str) -> QuerySet[Any]:
    rows = rows if state == ENDED else rows.filter(models.LIVE)  # Lets the database use the index of live orders.
    return rows if state == "open" else rows.filter(state=state)


def _owner(model: Any, typed: str) -> tuple[str, str]:
    """The code of a user or a group as it is stored, and its member's."""
    found = (
        model.objects.filter(code__iexact=typed).values_list("code", "member").first()
        if CODE.fullmatch(typed)
        else None
    )
    return (found[0], found[1] or "") if found else (typed, "")


def _of_owner(model: Any, column: str) -> Any:
    """Naming the member too lets the database use its index."""

    def owned(rows: QuerySet[Any], _: str, typed: str) -> QuerySet[Any]:
        code, member = _owner(model, typed)
        return rows.filter(member=member, **{column: code})

    return owned


def _outcome(order: models.Order) -> str:
    if order.state != ENDED:
        return STATES[order.state]
    by_exchange = "cancelled" if order.restriction in ("IOC", "FOK") else "expired"
    return {"FEXE": "filled", "SDEL": by_exchange, "UREJ": "rejected", "AREJ": "rejected"}.get(
        order.last_action, "deleted"
    )


def _terms(order: models.Order, now: datetime) -> SafeString:
    """Its type, with what only that type has."""
    notes = [
        order.peak and f"peak {quantity_text(order.peak)}",
        order.peak_price_delta and f"step {price_text(order.peak_price_delta)}",
        order.stop_price is not None
        and f"{'at' if order.type == STOP else 'was stop at'} {price_text(order.stop_price)}",
        order.counterparty_id and f"to {order.counterparty_id}",
        order.restriction != "NON" and order.restriction,
        order.valid_until and format_html("until {}", cells.moment(order.valid_until, now)),
    ]
    said = format_html_join(", ", "{}", ([note] for note in notes if note))
    return format_html('{} <span class="text-secondary">{}</span>', TYPES[order.type], said)


def withdrawal_buttons(order: models.Order) -> list[Button]:
    verbs = {ACTIVE: ("hibernate", "delete"), HIBERNATED: ("delete",), ENDED: ()}[order.state]
    return [
        Button(verb.capitalize(), f"/orders/withdraw/?member={order.member_id}&order={order.id}&action={verb}")
        for verb in verbs
    ]


class Orders(ListPage):
    name = "orders"
    title = "Orders"
    right = Right.READ_ORDERS
    default_sort = "-id"
    is_long = True
    live = "order"
    empty = "Orders appear here as traders enter them, on the trading screen or through the API."

    class Filters(filters.Filters):
        private = ("member",)
        state = filters.Choice(
            "State", lambda: [("open", "Open"), *((k, v.capitalize()) for k, v in STATES.items())], method=_in_state
        )
        member = filters.record(kinds.MEMBERS)
        user = filters.text("User", method=_of_owner(User, "user"))
        balancing_group = filters.text("Balancing group", method=_of_owner(BalancingGroup, "group"))
        product = filters.record(kinds.PRODUCTS, method=parts.of_product)
        contract = filters.text("Contract name or id", method=parts.of_contract)
        area = filters.record(kinds.DELIVERY_AREAS)
        side = filters.one_of("Side", (BUY, SELL))
        type = filters.Choice("Type", lambda: list(TYPES.items()))
        actor = filters.text("On behalf, by", lookup_expr="iexact")
        client_order_id = filters.text("Client order id")
        first_day = filters.day("Entered from", "entered_at", by_id=True)
        last_day = filters.day("To", "entered_at", is_last=True, by_id=True)

    def rows(self, caller: Caller, asked: QueryDict) -> QuerySet[Any]:
        return queries.orders_seen_by(caller.member)

    def fetch(self, rows: QuerySet[Any]) -> list[Any]:
        return list(rows.prefetch_related(*parts.RELATED))

    def columns(self, caller: Caller) -> Sequence[Column]:
        now, open_mw = service(Journal).clock.now(), parts.megawatts("quantity", "Open MW")
        actions = Column("", "Actions", lambda order: cells.buttons(withdrawal_buttons(order)), style="actions pinned")
        return [
            Column("id", "Id", lambda order: cells.link("orders", order.id), sort="id", style="num key"),
            Column("state", "State", lambda order: cells.badge(_outcome(order))),
            *([] if caller.member else [member_column("member", "Member", caller)]),
            parts.side("side", "Side"),
            replace(open_mw, show=lambda order: None if order.state == ENDED else open_mw.value_of(order)),
            parts.megawatts("filled", "Filled MW"),
            parts.PRICE,
            parts.CONTRACT,
            Column("type", "Type", lambda order: _terms(order, now), style="terms"),
            Column("area", "Area", value=lambda order: order.area_id),
            parts.PRODUCT,
            Column(
                "user",
                "User",
                lambda o: parts.noted(o.user_id, o.actor and f"by {o.actor}"),
                lambda o: o.user_id,
                style="terms",
            ),
            Column("updated_at", "Changed", lambda order: cells.moment(order.updated_at, now), sort="changed_seq"),
            *parts.IN_FILE,
            Column("balancing_group", "", value=lambda order: order.group_id),
            parts.LAST_CONTRACT,
            parts.megawatts("peak", ""),
            parts.price("peak_price_delta", ""),
            parts.price("stop_price", ""),
            Column("counterparty", "", value=lambda order: order.counterparty_id),
            Column("valid_until", ""),
            Column("actor", ""),
            *(
                Column(name, "")
                for name in ("entered_at", "restriction", "last_action", "revision", "client_order_id", "text")
            ),
            *([actions] if caller.may(Right.OPERATE) else []),
        ]

    def buttons(self, caller: Caller, asked: QueryDict) -> Sequence[Button]:
        """They act on just the open orders that are listed, so they are left out where that cannot be said."""
        query = {name: str(asked[name]).strip() for name in self.Filters.base_filters if asked.get(name)}
        if not caller.may(Right.OPERATE):
            return [Button("Upload or export a file", address("order-files"))] if caller.may(Right.TRADE) else ()
        for name, model in (("user", User), ("balancing_group", BalancingGroup)):
            if name in query:
                query[name], member = _owner(model, query[name])
                query.setdefault("member", member)
        if query.get("state") == "open":
            del query["state"]
        member = query.pop("member", "")
        try:
            parse_query(query | {"action": "delete"}, Withdrawal)
        except Refusal:
            return ()
        verbs = ("hibernate", "delete") if member else ()
        return [
            Button(f"{verb.capitalize()} these orders", address("withdraw", member=member, action=verb, **query))
            for verb in verbs
        ]


ORDERS = Orders()


@page(Right.READ_ORDERS)
def order_page(request: HttpRequest, caller: Caller, order_id: int) -> HttpResponse:
    with snapshot():
        order = queries.find_order(caller.member, order_id)
        revisions = Revisions(order, STATES).panel(caller, until=whole_number(request.GET.get("until", "")))
    shown = queries.show_order(order)
    terms = (
        ("Type", TYPES[order.type]),
        ("Restriction", order.restriction),
        ("Peak MW", shown.peak),
        ("Left of this slice, MW", None if order.state == ENDED else shown.shown),
        ("Peak price delta", shown.peak_price_delta),
        ("Stop price", shown.stop_price),
        ("Offered to", order.counterparty_id),
        ("Good till", order.valid_until or "The contract closes"),
    )
    origin = (
        ("User", order.user_id),
        ("On its behalf, last by", order.actor),
        ("Balancing group", order.group_id),
        ("Entered", order.entered_at),
        ("Last action", LAST_ACTIONS[order.last_action]),
        ("Revision", order.revision),
        ("Client order id", order.client_order_id or ""),
        ("Text", order.text),
    )
    facts = parts.facts(ORDERS, caller, order, without=("type", "user"))
    facts += parts.section("Terms", terms) + parts.section("Origin", origin)
    url = address("order-trades", order_id)
    context = {"heading": f"Order {order_id}", "facts": facts, "crumbs": [("Orders", address("orders"))]}
    context["related"] = [(TRADES, url, f"{url}?size=10")] if order.filled else []
    context["buttons"] = withdrawal_buttons(order) if caller.may(Right.OPERATE) else []
    return render(request, "market/order.html", context | {"history": revisions})


@page(Right.READ_ORDERS)
def order_trades(request: HttpRequest, caller: Caller, order_id: int) -> HttpResponse:
    crumbs = [("Orders", address("orders")), (f"Order {order_id}", address("order", order_id))]
    return TradesOfOrder(queries.find_order(caller.member, order_id)).respond(request, caller, crumbs=crumbs)
