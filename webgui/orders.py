"""The lists and pages of orders and trades, and an operator's withdrawal of a member's orders."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from django.contrib import messages
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import redirect, render
from django.utils.html import format_html

from base.services import service
from base.units import price_text, quantity_text
from base.wire import parse_query
from journal.journal import Journal
from markets.models import Contract
from members.access import page
from members.directory import Caller, Directory
from members.models import BalancingGroup, User
from members.roles import Right
from messages import refusals
from reference import kinds
from trading import models, queries, supervision
from trading.order import ACTIVE, BUY, ENDED, HIBERNATED, SELL
from trading.supervision import Withdrawal
from webgui import cells, filters
from webgui.cells import Button, address, counted
from webgui.confirmation import ConfirmationForm, confirm
from webgui.lists import Column, ListPage, member_column

STATES = {ACTIVE: "active", HIBERNATED: "hibernated", ENDED: "ended"}
LAST_ACTIONS = {
    "UADD": "Entered or activated",
    "UMOD": "Modified",
    "UHIB": "Hibernated by its trader",
    "UDEL": "Deleted by its trader",
    "PEXE": "Filled in part",
    "FEXE": "Filled",
    "SHIB": "Hibernated by the exchange",
    "SDEL": "Ended by the exchange",
    "AHIB": "Hibernated by an operator",
    "ADEL": "Deleted by an operator",
}
WITHDRAWAL_FILTERS = ("user", "balancing_group", "contract", "area")

_PRODUCT = Column("product", "Product", value=lambda row: row.contract.product.name)
_CONTRACT = Column(
    "contract",
    "Contract",
    lambda row: cells.link("contracts", row.contract_id, row.contract.name),
    lambda row: row.contract.name,
)
_PRICE = Column(
    "price",
    "Price / MWh",
    lambda row: cells.with_unit(price_text(row.price), row.contract.product.currency),
    lambda row: Decimal(price_text(row.price)),
    style="num",
)
_IN_FILE = [Column("contract_id", ""), Column("currency", "", value=lambda row: row.contract.product.currency)]


def _megawatts(name: str, label: str) -> Column:
    return Column(name, label, value=lambda row: Decimal(quantity_text(getattr(row, name))), style="num")


def _side(name: str, label: str) -> Column:
    return Column(
        name,
        label,
        lambda row: format_html('<span class="{}">{}</span>', getattr(row, name).lower(), getattr(row, name)),
    )


def _in_state(rows: QuerySet[Any], _: str, state: str) -> QuerySet[Any]:
    rows = rows if state == ENDED else rows.filter(models.LIVE)  # Lets the database use the index of live orders.
    return rows if state == "open" else rows.filter(state=state)


def _of_owner(model: Any, column: str) -> Any:
    """Naming the member too lets the database use its index."""

    def owned(rows: QuerySet[Any], _: str, code: str) -> QuerySet[Any]:
        member = model.objects.filter(code=code).values_list("member", flat=True).first()
        return rows.filter(member=member or "", **{column: code})

    return owned


def _of_product(rows: QuerySet[Any], _: str, name: str) -> QuerySet[Any]:
    return rows.filter(contract__in=Contract.objects.filter(product__name=name))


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
        product = filters.record(kinds.PRODUCTS, method=_of_product)
        contract = filters.Number("Contract id")
        area = filters.record(kinds.DELIVERY_AREAS)
        side = filters.one_of("Side", (BUY, SELL))
        client_order_id = filters.text("Client order id")
        first_day = filters.day("Entered from", "entered_at", by_id=True)
        last_day = filters.day("To", "entered_at", is_last=True, by_id=True)

    def rows(self, caller: Caller, asked: QueryDict) -> QuerySet[Any]:
        return queries.orders_seen_by(caller.member)

    def fetch(self, rows: QuerySet[Any]) -> list[Any]:
        return list(rows.prefetch_related("contract__product"))

    def columns(self, caller: Caller) -> Sequence[Column]:
        now = service(Journal).clock.now()
        actions = Column("", "Actions", lambda order: cells.buttons(withdrawal_buttons(order)), style="actions")
        return [
            Column("id", "Id", lambda order: cells.link("orders", order.id), sort="id", style="num key"),
            Column("state", "State", lambda order: cells.badge(STATES[order.state])),
            *([] if caller.member else [member_column("member", "Member", caller)]),
            Column("user", "User", value=lambda order: order.user_id),
            _PRODUCT,
            _CONTRACT,
            Column("area", "Area", value=lambda order: order.area_id),
            _side("side", "Side"),
            _megawatts("quantity", "Open MW"),
            _megawatts("filled", "Filled MW"),
            _PRICE,
            Column("updated_at", "Changed", lambda order: cells.moment(order.updated_at, now), sort="changed_seq"),
            *_IN_FILE,
            Column("balancing_group", "", value=lambda order: order.group_id),
            *(
                Column(name, "")
                for name in ("entered_at", "restriction", "last_action", "revision", "client_order_id", "text")
            ),
            *([actions] if caller.may(Right.OPERATE) else []),
        ]

    def buttons(self, caller: Caller, asked: QueryDict) -> Sequence[Button]:
        if not caller.may(Right.OPERATE) or not asked.get("member"):
            return ()
        query = {name: asked.get(name) for name in ("member", *WITHDRAWAL_FILTERS)}
        verbs = ("hibernate", "delete")
        return [
            Button(f"{verb.capitalize()} the member's orders", address("withdraw", action=verb, **query))
            for verb in verbs
        ]


def _on_either_side(column: str) -> Any:
    return lambda rows, _, value: rows.filter(Q(**{f"buy_{column}": value}) | Q(**{f"sell_{column}": value}))


class Trades(ListPage):
    name = "trades"
    title = "Trades"
    right = Right.READ_TRADES
    default_sort = "-id"
    is_long = True
    live = "trade"
    empty = "A trade appears here when a buy and a sell meet in a book."

    class Filters(filters.Filters):
        private = ("member",)
        member = filters.record(kinds.MEMBERS, method=_on_either_side("member"))
        product = filters.record(kinds.PRODUCTS, method=_of_product)
        contract = filters.Number("Contract id")
        market_area = filters.record(kinds.MARKET_AREAS)
        first_day = filters.day("From", "executed_at", by_id=True)
        last_day = filters.day("To", "executed_at", is_last=True, by_id=True)

    def rows(self, caller: Caller, asked: QueryDict) -> QuerySet[Any]:
        return queries.trades_seen_by(caller.member)

    def fetch(self, rows: QuerySet[Any]) -> list[Any]:
        return list(rows.prefetch_related("contract__product"))

    def columns(self, caller: Caller) -> Sequence[Column]:
        return [
            Column("id", "Id", lambda trade: cells.link("trades", trade.id), sort="id", style="num key"),
            Column("executed_at", "When"),
            _PRODUCT,
            _CONTRACT,
            Column("market_area", "Market area", value=lambda trade: trade.market_area_id),
            _megawatts("quantity", "MW"),
            _PRICE,
            _side("aggressor", "Taker"),
            *self._party("buy", "Buyer", caller),
            *self._party("sell", "Seller", caller),
            *_IN_FILE,
        ]

    @staticmethod
    def _party(side: str, label: str, caller: Caller) -> list[Column]:
        def order(trade: models.Trade) -> int | None:
            return getattr(trade, f"{side}_order_id") if caller.sees(getattr(trade, f"{side}_member_id")) else None

        show = (lambda trade: cells.link("orders", order(trade))) if caller.may(Right.READ_ORDERS) else None
        return [
            member_column(f"{side}_member", label, caller),
            Column(f"{side}_order", f"{side.capitalize()} order", show, order, style="num"),
        ]


class TradesOfOrder(Trades):
    def __init__(self, order: models.Order) -> None:
        self._order = order

    def rows(self, caller: Caller, asked: QueryDict) -> QuerySet[Any]:
        order = self._order
        own = {
            "contract": order.contract_id,
            "market_area": order.market_area_id,
            f"{order.side.lower()}_order": order.id,
        }
        return super().rows(caller, asked).filter(**own)


ORDERS, TRADES = Orders(), Trades()


@page(Right.READ_ORDERS)
def order_page(request: HttpRequest, caller: Caller, order_id: int) -> HttpResponse:
    order = _order(caller, order_id)
    facts = _facts(ORDERS, caller, order) + [
        ("", label, cells.shown(value))
        for label, value in (
            ("Last action", LAST_ACTIONS[order.last_action]),
            ("Revision", order.revision),
            ("Entered", order.entered_at),
            ("Balancing group", order.group_id),
            ("Restriction", order.restriction),
            ("Client order id", order.client_order_id),
            ("Text", order.text),
        )
    ]
    url = address("order-trades", order_id)
    context = {"heading": f"Order {order_id}", "facts": facts, "crumbs": [("Orders", address("orders"))]}
    context["related"] = [(TRADES, url, f"{url}?size=10")] if order.filled else []
    context["buttons"] = withdrawal_buttons(order) if caller.may(Right.OPERATE) else []
    return render(request, "webgui/detail.html", context)


@page(Right.READ_ORDERS)
def order_trades(request: HttpRequest, caller: Caller, order_id: int) -> HttpResponse:
    crumbs = [("Orders", address("orders")), (f"Order {order_id}", address("order", order_id))]
    return TradesOfOrder(_order(caller, order_id)).respond(request, caller, crumbs=crumbs)


@page(Right.READ_TRADES)
def trade_page(request: HttpRequest, caller: Caller, trade_id: int) -> HttpResponse:
    trade = TRADES.rows(caller, request.GET).filter(id=trade_id).first()
    if trade is None:
        raise refusals.UNKNOWN_TRADE(trade=trade_id)
    context = {"heading": f"Trade {trade_id}", "facts": _facts(TRADES, caller, trade)}
    return render(request, "webgui/detail.html", context | {"crumbs": [("Trades", address("trades"))]})


@page(Right.OPERATE)
def withdraw(request: HttpRequest, caller: Caller) -> HttpResponse:
    def rehearse() -> list[str]:
        service(Journal).references[Directory].check_member(member)
        kind = "active order" if withdrawal.action == "hibernate" else "open order"
        only = ", ".join(
            f"{name.replace('_', ' ')} {asked[name]}" for name in ("order", *WITHDRAWAL_FILTERS) if asked.get(name)
        )
        return [
            f"This {withdrawal.action}s {counted(supervision.count(member, withdrawal), kind)} of member {member}"
            + (f": {only}." if only else ", in every product and area."),
            "The member is told. "
            + ("It can activate them again." if withdrawal.action == "hibernate" else "This cannot be undone."),
        ]

    asked = {name: str(request.GET[name]) for name in request.GET}
    member = asked.pop("member", "")
    withdrawal, form = parse_query(asked, Withdrawal), ConfirmationForm(request)
    back = address("orders", member=member)
    if done := form.submit(lambda turn: supervision.withdraw(turn, actor=caller, member=member, withdrawal=withdrawal)):
        messages.success(request, f"You have {withdrawal.action}d {counted(done.count, 'order')} of {member}.")
        return redirect(back)
    verb = Button(withdrawal.action.capitalize(), back, "btn-danger")
    title = f"{verb.label} {f'order {withdrawal.order}' if withdrawal.order else 'orders'}?"
    return confirm(request, form, title=title, verb=verb, rehearse=rehearse, crumbs=[("Orders", address("orders"))])


def _order(caller: Caller, order_id: int) -> models.Order:
    order: models.Order | None = ORDERS.rows(caller, QueryDict()).filter(id=order_id).first()
    if order is None:
        raise refusals.UNKNOWN_ORDER(order=order_id)
    return order


def _facts(listed: ListPage, caller: Caller, row: object) -> list[tuple[str, str, object]]:
    return [("", c.label, c.content(row)) for c in listed.columns(caller)[1:] if c.label and c.name]
