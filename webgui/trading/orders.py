from dataclasses import replace
from datetime import datetime
from typing import Any

from django.db.models import Q, QuerySet
from django.http import HttpResponse, QueryDict
from django.shortcuts import render
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString

from base.clock import TICK
from base.errors import Refusal
from base.units import price_text, quantity_text
from base.wire import CODE, parse_query, whole_number
from journal.database import snapshot
from members.access import PageRequest
from members.directory import Caller, Directory
from members.models import BalancingGroup, User
from members.roles import Right, Role
from reference import kinds
from trading import models, queries
from trading.book.order import ACTIVE, BUY, ENDED, HIBERNATED, SELL, STOP
from trading.book.order_types import ORDER_TYPES
from trading.orders.supervision import Withdrawal
from webgui.common import cells, filters
from webgui.common.cells import Button, address
from webgui.common.lists import Column, ListPage, member_column, operator_actions
from webgui.common.routes import list_at, page_at
from webgui.trading import parts
from webgui.trading.order_history import LAST_ACTIONS, Revisions
from webgui.trading.trades import TRADES, TradesOfOrder

STATES = {ACTIVE: "active", HIBERNATED: "hibernated", ENDED: "ended"}
TYPES = {name: kind.label for name, kind in ORDER_TYPES.items()}


def called(name: str) -> Q:
    """Match the orders that their trader has given this name. M7's `clOrdrId` is stored as a label."""
    return Q(client_order_id=name) | Q(label=name)


def _in_state(rows: QuerySet[Any], _: str, state: str) -> QuerySet[Any]:
    rows = rows if state == ENDED else rows.filter(models.LIVE)  # The index of live orders then applies.
    return rows if state == "open" else rows.filter(state=state)


def _owner(model: Any, typed: str) -> tuple[str, str]:
    """Give the stored code of a user or a group, and the code of its member."""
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
        if model is User and User.objects.filter(code=code, role=Role.BROKER).exists():
            return rows.filter(user=code)  # Its orders are mostly other members'.
        return rows.filter(member=member, **{column: code})

    return owned


def _outcome(order: models.Order) -> str:
    if order.state != ENDED:
        return STATES[order.state]
    by_exchange = "cancelled" if order.restriction in ("IOC", "FOK") or _lost_its_account(order) else "expired"
    return {"FEXE": "filled", "SDEL": by_exchange, "UREJ": "rejected", "AREJ": "rejected"}.get(
        order.last_action, "deleted"
    )


def _lost_its_account(order: models.Order) -> bool:
    """Only a deactivation makes the exchange end a resting order before its time."""
    closes_at = order.contract.closes_at
    return bool(order.clearing_account_id) and order.updated_at + TICK < min(order.valid_until or closes_at, closes_at)


def _terms(order: models.Order, now: datetime) -> SafeString:
    """Show an order's type, with the terms that only that type has."""
    notes = [
        order.peak and f"peak {quantity_text(order.peak)}",
        order.peak_price_delta and f"delta {price_text(order.peak_price_delta)}",
        order.stop_price is not None
        and f"{'at' if order.type == STOP else 'was stop at'} {price_text(order.stop_price)}",
        order.counterparty_id and f"to {order.counterparty_id}",
        order.clearing_account_id and f"account {order.clearing_account_id} ({order.clearing_account_type})",
        order.restriction != "NON" and order.restriction,
        order.valid_until and format_html("until {}", cells.moment(order.valid_until, now)),
    ]
    said = format_html_join(", ", "{}", ([note] for note in notes if note))
    return format_html('{} <span class="text-secondary">{}</span>', TYPES[order.type], said)


def _contract(order: models.Order) -> SafeString:
    delivery, product = parts.CONTRACT.content(order), order.contract.product.name
    return format_html('{} <div class="text-secondary small">{}</div>', delivery, product)


def withdrawal_buttons(order: models.Order) -> list[Button]:
    verbs = {ACTIVE: ("hibernate", "delete"), HIBERNATED: ("delete",), ENDED: ()}[order.state]
    return [
        Button(verb.capitalize(), f"/orders/withdraw/?member={order.member_id}&order={order.id}&action={verb}")
        for verb in verbs
    ]


@list_at("orders/", menu=("Daily work", 30, "Orders"))
class Orders(ListPage):
    name = "orders"
    title = "Orders"
    right = Right.READ_ORDERS
    prefetched = parts.RELATED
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
        client_order_id = filters.text("Client order id", method=lambda rows, _, name: rows.filter(called(name)))
        first_day, last_day = filters.days("Entered from", "entered_at", by_id=True)

    def rows(self, caller: Caller, asked: QueryDict) -> QuerySet[Any]:
        return queries.orders_seen_by(caller.with_clients)

    def columns(self, caller: Caller) -> list[Column]:
        now, open_mw = self.now, parts.megawatts("quantity", "Open MW")
        member = member_column("member", "Member", caller)

        def owner(order: models.Order) -> SafeString:
            """The member stands below the user, as the product does below the contract, to fit 1280 pixels."""
            user = parts.noted(order.user_id, order.actor and f"by {order.actor}")
            if caller.is_broker:
                return format_html("{} <span>{}</span>", user, order.group_id)
            return user if caller.member else format_html("{} <span>{}</span>", user, member.content(order))

        return [
            Column("id", "Id", lambda order: cells.link("orders", order.id), sort="id", style="num key"),
            Column("state", "State", lambda order: cells.badge(_outcome(order))),
            *([] if caller.member else [replace(member, label="")]),
            Column("", "User", owner, style="terms"),
            parts.side("side", "Side"),
            replace(open_mw, show=lambda o: None if o.state == ENDED else open_mw.value_of(o), style="num text-wrap"),
            replace(parts.megawatts("filled", "Filled MW"), style="num text-wrap"),
            parts.PRICE,
            replace(parts.CONTRACT, show=_contract),
            Column("type", "Type", lambda order: _terms(order, now), style="terms"),
            Column("area", "Area", value=lambda order: order.area_id),
            replace(parts.PRODUCT, label=""),
            Column("user", "", value=lambda order: order.user_id),
            Column(
                "updated_at",
                "Changed",
                lambda order: cells.moment(order.updated_at, now),
                sort="changed_seq",
                style="text-wrap",
            ),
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
            Column("clearing_account", "", value=lambda order: order.clearing_account_id),
            Column("clearing_account_type", ""),
            *operator_actions(caller, withdrawal_buttons, style="pinned text-wrap"),
        ]

    def buttons(self, caller: Caller, asked: QueryDict) -> list[Button]:
        """The buttons act on exactly the listed open orders, so they are left out where a filter prevents that."""
        query = {name: str(asked[name]).strip() for name in self.Filters.base_filters if asked.get(name)}
        if not caller.may(Right.OPERATE):
            return [Button("Upload or export a file", address("order-files"))] if caller.may(Right.TRADE) else []
        for name, model in (("user", User), ("balancing_group", BalancingGroup)):
            if name in query:
                query[name], member = _owner(model, query[name])
                is_broker = model is User and member in self.references[Directory].clients_of
                query.setdefault("member", "" if is_broker else member)
        if query.get("state") == "open":
            del query["state"]
        member = query.pop("member", "")
        try:
            parse_query(query | {"action": "delete"}, Withdrawal)
        except Refusal:
            return []
        verbs = ("hibernate", "delete") if member else ()
        return [
            Button(f"{verb.capitalize()} these orders", address("withdraw", member=member, action=verb, **query))
            for verb in verbs
        ]


ORDERS = Orders()


@page_at("orders/<int:order_id>/", Right.READ_ORDERS, name="order")
def order_page(request: PageRequest, caller: Caller, order_id: int) -> HttpResponse:
    with snapshot():
        order = queries.find_order(caller.with_clients, order_id)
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
        ("Clearing account", parts.clearing_account(order)),
        ("Entered", order.entered_at),
        ("Last action", LAST_ACTIONS[order.last_action]),
        ("Revision", order.revision),
        ("Client order id", order.client_order_id or ""),
        ("Label", order.label),
        ("Id in M7's API", order.m7_id and str(order.m7_id)),
        ("Text", order.text),
    )
    facts = parts.facts(ORDERS, caller, order, without=("type", "contract"))
    places = [parts.CONTRACT, parts.PRODUCT, *([] if caller.member else [member_column("member", "Member", caller)])]
    facts[1:1] = [("", column.label, column.content(order)) for column in places]
    facts += parts.section("Terms", terms) + parts.section("Origin", origin)
    context = {"heading": f"Order {order_id}", "facts": facts, "crumbs": [("Orders", address("orders"))]}
    context["related"] = [(TRADES, address("order-trades", order_id))] if order.filled else []
    context["buttons"] = withdrawal_buttons(order) if caller.may(Right.OPERATE) else []
    return render(request, "trading/order.html", context | {"history": revisions})


@page_at("orders/<int:order_id>/trades/", Right.READ_ORDERS, name="order-trades")
def order_trades(request: PageRequest, caller: Caller, order_id: int) -> HttpResponse:
    crumbs = [("Orders", address("orders")), (f"Order {order_id}", address("order", order_id))]
    return TradesOfOrder(queries.find_order(caller.with_clients, order_id)).respond(request, caller, crumbs=crumbs)
