"""The versions of a session's orders, also of those that are deleted."""

from collections.abc import Sequence
from typing import Any

import django_filters
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, QueryDict
from django.utils.html import format_html

from auctions import queries
from auctions.files.reading import MAX_ID
from auctions.history.queries import order_in, versions_seen_by
from auctions.kinds import BLOCK, Kind
from auctions.models import BidVersion, Session
from auctions.summaries import summary
from members.access import page
from members.directory import Caller
from members.roles import Right
from webgui import filters
from webgui.auctions import parts
from webgui.auctions.files import DONE
from webgui.cells import counted
from webgui.lists import Column, ListPage


class History(ListPage):
    name = "auction-order-history"
    default_sort = "-id"
    is_long = True
    live = "auction_orders"
    empty = "Each version of an order is kept here, also after the order is deleted."

    class Filters(filters.Filters):
        order = django_filters.NumberFilter("order_id", label="OrderId", min_value=1, max_value=MAX_ID)
        q = filters.search("portfolio", "level", "actor")

    def __init__(self, session: Session, kind: Kind) -> None:
        self.session, self.kind = session, kind
        self.title = f"{kind.name.capitalize()} order history of {session.title}"

    def rows(self, caller: Caller, asked: QueryDict) -> QuerySet[Any]:
        return versions_seen_by(caller, self.session, self.kind)

    def fetch(self, rows: QuerySet[Any]) -> list[Any]:
        """A block is small enough to be summed up in a list, and a linear order is not."""
        return list(rows.defer(None) if self.kind is BLOCK else rows.defer("content"))

    def columns(self, caller: Caller) -> Sequence[Column]:
        return [
            Column("id", "Entry", sort="id", style="num"),
            Column("at", "Time"),
            Column("order_id", "OrderId", self._link, lambda row: str(row.order_id)),
            Column("version", "Version", style="num"),
            Column("action", "Change", lambda row: DONE[row.action]),
            Column("portfolio", "Portfolio"),
            Column("level", "BiddingLevel"),
            Column("summary", "Summary", value=self._summary, style="wraps"),
            Column("actor", "User ID"),
            Column("file", "File", style="num"),
        ]

    def _link(self, row: BidVersion) -> str:
        url = parts.url(self.session, self.kind, "order", row.order_id, version=row.version)
        return format_html('<a href="{}">{}</a>', url, row.order_id)

    def _summary(self, row: BidVersion) -> str:
        if self.kind is BLOCK and (block := order_in(row)):
            return summary(block)
        return counted(row.size // 2, "point") if row.size else ""


@page(Right.READ_ORDERS)
def history_page(request: HttpRequest, caller: Caller, session_id: int, kind: Kind) -> HttpResponse:
    session = queries.find_session(session_id)
    crumbs = parts.crumbs(session, kind) if parts.may_open(caller, session, kind) else parts.crumbs()
    return History(session, kind).respond(request, caller, crumbs=crumbs)
