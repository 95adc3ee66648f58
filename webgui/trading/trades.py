from dataclasses import replace
from datetime import datetime
from typing import Any

from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import render
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString

from base.clock import instant_text
from base.filters import cash
from base.units import energy_and_amount, quantity_text
from journal.database import snapshot
from journal.models import AuditEntry
from markets.phases import AUCTION
from members.directory import Caller
from members.roles import Right
from reference import kinds
from trading import models, queries
from trading.book.order import OFF_BOOK
from trading.book.trade import BOOK, CANCELLED, RECALL_GRANTED, RECALL_REJECTED, RECALL_REQUESTED, STANDS, UNDONE
from trading.history import revisions
from trading.schemas import own_market_area
from webgui.common import cells, filters
from webgui.common.cells import Button, address
from webgui.common.lists import Column, ListPage
from webgui.common.routes import list_at, page_at
from webgui.trading import parts

STATES = {
    STANDS: ("Stands", "good"),
    RECALL_REQUESTED: ("Recall requested", "warning"),
    RECALL_GRANTED: ("Recalled", "none"),
    RECALL_REJECTED: ("Recall rejected", "info"),
    CANCELLED: ("Cancelled", "none"),
}
BY_SIDE = ("buy_member", "buy_order", "sell_member", "sell_order")
DECIDED = {
    "trade.recall_granted": RECALL_GRANTED,
    "trade.recall_rejected": RECALL_REJECTED,
    "trade.cancelled": CANCELLED,
    "trade.registered": STANDS,
}
"""The audit trail's actions, and the states that they lead to."""
TYPES = {BOOK: "Book", **{name: name for name in OFF_BOOK}}


def state_badge(state: str) -> SafeString:
    label, severity = STATES[state]
    return cells.severity_badge(severity, label)


STATE = Column("state", "State", lambda trade: state_badge(trade.state))
SELF_TRADE = Column("self_trade", "", value=lambda trade: queries.trade_of(trade).is_self_trade)


def _type(trade: models.Trade) -> str:
    if not SELF_TRADE.value_of(trade):
        return TYPES[trade.type]
    return "Self" if trade.type == BOOK else f"{trade.type}, self"


def state_filter() -> filters.Choice:
    def in_state(rows: QuerySet[Any], _: str, state: str) -> QuerySet[Any]:
        rows = rows if state == STANDS else rows.filter(changed_seq__isnull=False)  # Few have changed: use that index.
        return rows.filter(state=state)

    return filters.Choice("State", lambda: [(state, label) for state, (label, _) in STATES.items()], method=in_state)


def decisions(caller: Caller, trade: models.Trade, **query: object) -> list[Button]:
    """What an operator can do with a trade now."""
    if not caller.may(Right.OPERATE) or trade.state in UNDONE or trade.phase == AUCTION:
        return []
    answers = [("Grant", "grant"), ("Reject", "reject")] if trade.state == RECALL_REQUESTED else []
    offered = (*answers, ("Cancel the trade", "cancel"))
    return [Button(label, address(f"trade-{verb}", trade.id, **query)) for label, verb in offered]


def _on_either_side(column: str) -> Any:
    return lambda rows, _, value: rows.filter(Q(**{f"buy_{column}": value}) | Q(**{f"sell_{column}": value}))


def _stacked(main: object, note: object) -> SafeString:
    """Put a note on a second line of its cell, so that the list fits a laptop's window."""
    return format_html('{} <small class="d-block text-secondary">{}</small>', main, note)


def _when(trade: models.Trade) -> SafeString:
    day, _, time = instant_text(trade.executed_at).partition(" ")
    return _stacked(time, day)


def _contract(trade: models.Trade) -> SafeString:
    return _stacked(parts.CONTRACT.content(trade), parts.PRODUCT.value_of(trade))


def _taker(caller: Caller) -> Column:
    """A member's page says whose order took the other, as a second BUY or SELL would be read as the own side."""
    if not caller.member:
        return parts.taker()
    return parts.taker(lambda row: "Own" if row.aggressor.lower() in _own_sides(caller, row) else "Other")


def _own_sides(caller: Caller, trade: models.Trade) -> list[str]:
    return [side for side, is_seen in queries.sides_seen(trade, caller.with_clients)._asdict().items() if is_seen]


def _own_side(caller: Caller, trade: models.Trade) -> str:
    """Give BUY or SELL, or BOTH for a self-trade."""
    sides = _own_sides(caller, trade)
    return sides[0].upper() if len(sides) == 1 else "BOTH"


def _side_shown(caller: Caller, trade: models.Trade) -> SafeString:
    side = _own_side(caller, trade)
    return format_html('<span class="{}">{}</span>', side.lower(), side)


def _own_order_and_counterparty(caller: Caller) -> list[Column]:
    """A member's page has these columns in place of the buyer's and the seller's, half of which it may not see."""

    def orders(trade: models.Trade) -> SafeString:
        links = ([cells.link("orders", getattr(trade, f"{side}_order_id"))] for side in _own_sides(caller, trade))
        return format_html_join(", ", "{}", links)

    def counterparty(trade: models.Trade) -> str | None:
        shown = queries.show_trade(trade, to=caller.with_clients)
        return shown.sell_member if shown.buy_order else shown.buy_member

    def groups(trade: models.Trade) -> str:
        return ", ".join(queries.group_of(trade, side) for side in _own_sides(caller, trade))

    own = [Column("", "Order", orders, style="num"), Column("", "Counterparty", counterparty)] if caller.member else []
    return [Column("balancing_group", "Group", value=groups), *own] if caller.clients else own


@list_at("trades/", menu=("Daily work", 50, "Trades"))
class Trades(ListPage):
    name = "trades"
    title = "Trades"
    right = Right.READ_TRADES
    prefetched = parts.RELATED
    default_sort = "-id"
    is_long = True
    live = "trade"
    empty = "A trade appears here when a buy and a sell meet in a book."

    class Filters(filters.Filters):
        private = ("member",)
        state = state_filter()
        type = filters.Choice("Type", lambda: list(TYPES.items()))
        member = filters.record(kinds.MEMBERS, method=_on_either_side("member"))
        product = filters.record(kinds.PRODUCTS, method=parts.of_product)
        contract = filters.text("Contract name or id", method=parts.of_contract)
        market_area = filters.record(kinds.MARKET_AREAS, method=parts.of_market_area)
        first_day, last_day = filters.days("From", "executed_at", by_id=True)

    def rows(self, caller: Caller, asked: QueryDict) -> QuerySet[Any]:
        return queries.trades_seen_by(caller.with_clients)

    def columns(self, caller: Caller) -> list[Column]:
        return [
            Column("id", "Id", lambda trade: cells.link("trades", trade.id), sort="id", style="num key"),
            STATE,
            Column("executed_at", "When", _when),
            *([Column("", "Side", lambda trade: _side_shown(caller, trade))] if caller.member else []),
            Column("type", "Type", _type),
            replace(parts.PRODUCT, label=""),
            replace(parts.CONTRACT, show=_contract),
            replace(
                parts.TRADE_AREAS,
                value=lambda trade: own_market_area(
                    queries.trade_of(trade), queries.sides_seen(trade, caller.with_clients)
                ),
            ),
            parts.megawatts("quantity", "MW"),
            parts.PRICE,
            _taker(caller),
            *_own_order_and_counterparty(caller),
            *self._party("buy", "Buyer", caller),
            *self._party("sell", "Seller", caller),
            *parts.IN_FILE,
            parts.LAST_CONTRACT,
            Column("minutes", ""),
            Column("revision", ""),
            SELF_TRADE,
            *([Column("side", "", value=lambda trade: _own_side(caller, trade))] if caller.member else []),
            *parts.SIDES_AREAS,
        ]

    def buttons(self, caller: Caller, asked: QueryDict) -> list[Button]:
        return [Button("Register a trade", address("trades-register"))] if caller.may(Right.OPERATE) else []

    @staticmethod
    def _party(side: str, label: str, caller: Caller) -> list[Column]:
        def order(trade: models.Trade) -> int | None:
            return getattr(trade, f"{side}_order_id") if side in _own_sides(caller, trade) else None

        def member(trade: models.Trade) -> str | None:
            code: str = getattr(trade, f"{side}_member_id")
            have_met = trade.type != BOOK
            return code if have_met or side in _own_sides(caller, trade) else None

        linked = (lambda trade: cells.link("members", member(trade))) if caller.may(Right.READ_MEMBERS) else None
        show = (lambda trade: cells.link("orders", order(trade))) if caller.may(Right.READ_ORDERS) else None
        columns = [
            Column(f"{side}_member", label, linked, member),
            Column(f"{side}_order", f"{side.capitalize()} order", show, order, style="num"),
        ]
        return [replace(column, label="") for column in columns] if caller.member else columns


class TradesOfOrder(Trades):
    def __init__(self, order: models.Order) -> None:
        self._order = order

    def rows(self, caller: Caller, asked: QueryDict) -> QuerySet[Any]:
        order = self._order
        own = {"contract": order.contract_id, f"{order.side.lower()}_order": order.id}
        return super().rows(caller, asked).filter(**own)


TRADES = Trades()


@page_at("trades/<int:trade_id>/", Right.READ_TRADES, name="trade")
def trade_page(request: HttpRequest, caller: Caller, trade_id: int) -> HttpResponse:
    with snapshot():
        trade = queries.find_trade(caller.with_clients, trade_id)
        sides = [fact for side in ("buy", "sell") for fact in _side(caller, trade, side)]
        steps = _history(caller, trade)
    facts = parts.facts(TRADES, caller, trade, without=("state", "executed_at", *BY_SIDE))
    energy, amount = energy_and_amount(trade.price, trade.quantity, trade.minutes)
    currency = trade.contract.product.currency
    facts += parts.section("", [("MWh", quantity_text(energy)), ("Amount", cells.with_unit(cash(amount), currency))])
    if trade.route and caller.may(Right.SUPERVISE):
        facts += parts.section("", [("Route", parts.route(trade))])
    context = {
        "heading": f"Trade {trade_id}",
        "state": state_badge(trade.state),
        "facts": facts + sides,
        "steps": steps,
        "buttons": decisions(caller, trade),
        "crumbs": [("Trades", address("trades"))],
    }
    return render(request, "trading/trade.html", context)


def _side(caller: Caller, trade: models.Trade, side: str) -> list[parts.Fact]:
    """Give the facts of one side. Of a member that the caller does not see, give only what the API tells too."""
    shown, cell = queries.show_trade(trade, to=caller.with_clients), {c.name: c for c in TRADES.columns(caller)}
    values: list[tuple[str, object]] = []
    if getattr(shown, f"{side}_member"):
        values += [("Member", cell[f"{side}_member"].content(trade)), ("Area", getattr(shown, f"{side}_area"))]
    if getattr(shown, f"{side}_order"):
        order = getattr(trade, f"{side}_order")
        values += [
            ("Order", cell[f"{side}_order"].content(trade)),
            ("Balancing group", order.group_id),
            ("Clearing account", parts.clearing_account(order)),
            ("User", order.user_id),
            ("On its behalf, by", getattr(trade, f"{side}_actor")),
        ]
    return parts.section(f"{side.capitalize()}er", values)


def _history(caller: Caller, trade: models.Trade) -> list[tuple[datetime, SafeString, str]]:
    """Who asked for a recall, and why, is for that member and the operators."""
    notes = {}
    recall = models.Recall.objects.filter(trade=trade.id).first()
    if recall and (
        recall.member_id in caller.visible.codes
        or caller.code in (recall.user_id, recall.actor)
        or caller.may(Right.SUPERVISE)
    ):
        asker = f"{recall.user_id} of {recall.member_id}" + (
            f", on its behalf by {recall.actor}" if recall.actor else ""
        )
        notes[RECALL_REQUESTED] = f"{asker}: {recall.reason}" if recall.reason else asker
    if caller.may(Right.SUPERVISE):
        entries = AuditEntry.objects.filter(subject=trade.id, action__in=DECIDED)
        notes |= {DECIDED[action]: actor for action, actor in entries.values_list("action", "actor")}
    return [(at, state_badge(state), notes.get(state, "")) for at, state in revisions.steps(trade)]
