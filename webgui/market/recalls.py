"""The operators' queue of recall requests."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from django.db.models import F, QuerySet
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import render

from base.services import service
from journal.journal import Journal
from members.access import page
from members.directory import Caller
from members.roles import Right
from reference import kinds
from trading import models, queries
from trading.trade import CANCELLED, RECALL_GRANTED, RECALL_REJECTED, RECALL_REQUESTED
from webgui import cells, filters
from webgui.lists import Column, ListPage
from webgui.market import parts
from webgui.market.trades import STATE, STATES, TRADES, decisions

ANY = "any"


class Recalls(ListPage):
    """Its rows are the trades, so that it shares their columns."""

    name = "recalls"
    title = "Recall requests"
    right = Right.SUPERVISE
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
        first_day = filters.day("From", "requested_at")
        last_day = filters.day("To", "requested_at", is_last=True)

    def rows(self, caller: Caller, asked: QueryDict) -> QuerySet[Any]:
        rows = models.Trade.objects.filter(changed_seq__isnull=False, recall__isnull=False)
        rows = rows if asked.get("state") else rows.filter(state=RECALL_REQUESTED)
        return rows.annotate(requested_at=F("recall__requested_at"))

    def fetch(self, rows: QuerySet[Any]) -> list[Any]:
        return list(rows.prefetch_related("recall", *parts.RELATED))

    def columns(self, caller: Caller) -> Sequence[Column]:
        now, of_trade = service(Journal).clock.now(), {column.name: column for column in TRADES.columns(caller)}

        def asker(trade: Any) -> object:
            return parts.noted(trade.recall.user_id, trade.recall.actor and f"by {trade.recall.actor}")

        def answers(trade: Any) -> object:
            return cells.buttons(decisions(caller, trade, back="recalls")[:-1])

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
            *([Column("", "Actions", answers, style="actions pinned")] if caller.may(Right.OPERATE) else []),
        ]


@page(Right.SUPERVISE)
def count_panel(request: HttpRequest, caller: Caller) -> HttpResponse:
    """For the top bar of every page."""
    return render(request, "market/recall_count.html", {"count": queries.waiting_recalls().count()})
