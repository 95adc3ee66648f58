"""This page is the operators' queue of recall requests."""

from dataclasses import replace
from typing import Any

from django.db.models import F, QuerySet
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import render

from members.directory import Caller
from members.roles import Right
from reference import kinds
from trading import models, queries
from trading.book.trade import CANCELLED, RECALL_GRANTED, RECALL_REJECTED, RECALL_REQUESTED
from webgui.common import cells, filters
from webgui.common.lists import Column, ListPage, operator_actions
from webgui.common.routes import list_at, page_at
from webgui.trading import parts
from webgui.trading.trades import STATE, STATES, TRADES, decisions

ANY = "any"


@list_at("recalls/", menu=("Daily work", 60, "Recalls"))
class Recalls(ListPage):
    """The rows of this list are trades, so that it can share their columns."""

    name = "recalls"
    title = "Recall requests"
    right = Right.SUPERVISE
    prefetched = ("recall", *parts.RELATED)
    default_sort = "requested_at"
    live = "message"
    empty = "A request waits here from when a trader sends it until an operator grants or rejects it."

    class Filters(filters.Filters):
        state = filters.Choice(
            "State",
            lambda: [*((s, STATES[s][0]) for s in (RECALL_GRANTED, RECALL_REJECTED, CANCELLED)), (ANY, "All")],
            any_="Waiting",
            method=lambda rows, _, state: rows if state == ANY else rows.filter(state=state),
        )
        member = filters.Choice("Asked by", lambda: filters.keys_of(kinds.MEMBERS), field_name="recall__member")
        product = filters.record(kinds.PRODUCTS, field_name="contract__product__name")
        first_day, last_day = filters.days("From", "requested_at")

    def rows(self, caller: Caller, asked: QueryDict) -> QuerySet[Any]:
        rows = models.Trade.objects.filter(changed_seq__isnull=False, recall__isnull=False)
        rows = rows if asked.get("state") else rows.filter(state=RECALL_REQUESTED)
        return rows.annotate(requested_at=F("recall__requested_at"))

    def columns(self, caller: Caller) -> list[Column]:
        now, of_trade = self.now, {column.name: column for column in TRADES.columns(caller)}

        def asker(trade: Any) -> object:
            return parts.noted(trade.recall.user_id, trade.recall.actor and f"by {trade.recall.actor}")

        return [
            replace(of_trade["id"], label="Trade"),
            STATE,
            Column("requested_at", "Asked", lambda trade: cells.moment(trade.requested_at, now), sort="requested_at"),
            Column("member", "", value=lambda trade: trade.recall.member_id),
            Column("user", "By", asker, lambda trade: trade.recall.user_id, style="terms"),
            Column("actor", "", value=lambda trade: trade.recall.actor),
            Column("reason", "Reason", value=lambda trade: trade.recall.reason, style="wraps"),
            *(replace(of_trade[name], label="") for name in ("executed_at", "product", "market_area")),
            *(of_trade[name] for name in ("contract", "quantity", "price", "buy_member", "sell_member")),
            *parts.IN_FILE,
            *operator_actions(caller, lambda trade: decisions(caller, trade, back="recalls")[:-1], style="pinned"),
        ]


@page_at("recalls/count/", Right.SUPERVISE, name="recall-count")
def count_panel(request: HttpRequest, caller: Caller) -> HttpResponse:
    """The top bar of every page shows this panel."""
    return render(request, "trading/recall_count.html", {"count": queries.waiting_recalls().count()})
