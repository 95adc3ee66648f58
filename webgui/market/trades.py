from collections.abc import Sequence
from typing import Any

from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import render

from members.access import page
from members.directory import Caller
from members.roles import Right
from messages import refusals
from reference import kinds
from trading import models, queries
from webgui import cells, filters
from webgui.cells import address
from webgui.lists import Column, ListPage, member_column
from webgui.market import parts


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
        product = filters.record(kinds.PRODUCTS, method=parts.of_product)
        contract = filters.text("Contract name or id", method=parts.of_contract)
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
            parts.PRODUCT,
            parts.CONTRACT,
            Column("market_area", "Market area", value=lambda trade: trade.market_area_id),
            parts.megawatts("quantity", "MW"),
            parts.PRICE,
            parts.side("aggressor", "Taker"),
            *self._party("buy", "Buyer", caller),
            *self._party("sell", "Seller", caller),
            *parts.IN_FILE,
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


TRADES = Trades()


@page(Right.READ_TRADES)
def trade_page(request: HttpRequest, caller: Caller, trade_id: int) -> HttpResponse:
    trade = TRADES.rows(caller, request.GET).filter(id=trade_id).first()
    if trade is None:
        raise refusals.UNKNOWN_TRADE(trade=trade_id)
    context = {"heading": f"Trade {trade_id}", "facts": parts.facts(TRADES, caller, trade)}
    return render(request, "webgui/detail.html", context | {"crumbs": [("Trades", address("trades"))]})
