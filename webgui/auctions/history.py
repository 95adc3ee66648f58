"""The versions of a session's orders, also of those that are deleted."""

from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponse, QueryDict

from auctions import queries
from auctions.files.reading import MAX_ID
from auctions.history.queries import order_in, versions_seen_by
from auctions.kinds import BLOCK, BidKind
from auctions.models import BidVersion, Session
from auctions.summaries import priced_summary
from base.clock import instant_text
from base.text import counted
from members.access import PageRequest
from members.directory import Caller
from members.roles import Right
from webgui.auctions import parts
from webgui.auctions.files import DONE
from webgui.common import filters
from webgui.common.cells import anchor
from webgui.common.lists import Column, ListPage


class History(ListPage):
    name = "auction-order-history"
    template = "auctions/grid.html"
    default_sort = "-id"
    is_long = True
    live = "auction_orders"
    empty = "Each version of an order is kept here, also after the order is deleted."

    class Filters(filters.Filters):
        order = filters.WholeNumber("order_id", label="OrderId", min_value=1, max_value=MAX_ID)
        q = filters.search("portfolio", "level", "actor")

    def __init__(self, session: Session, kind: BidKind) -> None:
        self.session, self.kind = session, kind
        self.title = f"{kind.name.capitalize()} order history of {session.title}"

    def rows(self, caller: Caller, asked: QueryDict) -> QuerySet[Any]:
        return versions_seen_by(caller, self.session, self.kind)

    def fetch(self, rows: QuerySet[Any]) -> list[Any]:
        """A block is small enough to be summed up in a list, and a linear order is not."""
        return list(rows.defer(None) if self.kind is BLOCK else rows.defer("content"))

    def columns(self, caller: Caller) -> list[Column]:
        return [
            Column("id", "Entry", sort="id", style="num"),
            Column("at", "Time", lambda row: row.at and parts.whole_dates(instant_text(row.at)), style="day-and-time"),
            Column("order_id", "OrderId", self._link, lambda row: str(row.order_id)),
            Column("version", "Version", style="num"),
            Column("action", "Change", lambda row: DONE[row.action]),
            Column("portfolio", "Portfolio", lambda row: parts.wrapped(row.portfolio)),
            Column("level", "BiddingLevel", lambda row: parts.wrapped(row.level)),
            Column("summary", "Summary", value=self._summary, style="wraps"),
            Column("actor", "User ID"),
            Column("file", "File", style="num"),
        ]

    def _link(self, row: BidVersion) -> str:
        url = parts.url(self.session, self.kind, "order", row.order_id, version=row.version)
        return anchor(url, row.order_id)

    def _summary(self, row: BidVersion) -> str:
        if self.kind is BLOCK and (block := order_in(row)):
            return priced_summary(block)
        return counted(row.size // 2, "point") if row.size else ""


@parts.page_for_each_kind("history/", Right.READ_ORDERS, "history")
def history_page(request: PageRequest, caller: Caller, session_id: int, kind: BidKind) -> HttpResponse:
    session = queries.find_session(session_id)
    crumbs = parts.crumbs(session, kind) if parts.may_open(caller, session, kind) else parts.crumbs()
    return History(session, kind).respond(request, caller, crumbs=crumbs)
