"""The REST routes of the versions of linear and of block orders."""

from itertools import accumulate
from typing import Any

from django.db.models import QuerySet
from django.urls import URLPattern, path
from msgspec.structs import replace
from rest_framework.request import Request

from auctions.api.orders import OrderQuery
from auctions.api.sessions import describe
from auctions.history import queries
from auctions.history.schemas import SHAPES, show_version
from auctions.kinds import BidKind
from auctions.models import BidVersion
from auctions.queries import find_session
from base.rest import Page, PageQuery, given, page_of
from base.wire import Id
from journal.database import snapshot
from members.endpoints import Endpoint
from members.roles import Right

NUMBERS_ON_A_PAGE = 200_000
"""A page ends early rather than hold more prices and volumes than this, but it always has one version."""


def routes(kind: BidKind) -> list[URLPattern]:
    name = kind.name
    shape: Any = SHAPES[name]

    class SessionHistory(Endpoint):
        @describe(
            f"list_{name}_order_versions",
            f"Every version of your {name} orders, also of deleted ones, oldest first",
            Right.READ_ORDERS,
        )
        def get(self, session_id: Id, query: OrderQuery) -> Page[shape]:
            with snapshot():
                rows = queries.versions_seen_by(self.caller, find_session(session_id), kind)
                rows = rows.filter(**given(portfolio=query.portfolio, level=query.bidding_level))
                return _paged(self.request, query, rows)

    class OrderHistory(Endpoint):
        @describe(f"get_{name}_order_history", f"Every version of one {name} order, oldest first", Right.READ_ORDERS)
        def get(self, session_id: Id, order_id: Id, query: PageQuery) -> Page[shape]:
            with snapshot():
                rows = queries.versions_of(self.caller, find_session(session_id), kind, order_id)
                return _paged(self.request, query, rows)

    return [path("history/", SessionHistory.as_view()), path("<int:order_id>/history/", OrderHistory.as_view())]


def _paged(request: Request, query: PageQuery, rows: QuerySet[BidVersion]) -> Page[Any]:
    sizes = (row.size for row in page_of(request, query, rows, by=["id"]).results)
    fitting = sum(total <= NUMBERS_ON_A_PAGE for total in accumulate(sizes))
    page: Page[Any] = page_of(request, replace(query, page_size=max(fitting, 1)), rows, by=["id"])
    whole = BidVersion.objects.filter(id__in=[row.id for row in page.results]).order_by("id")
    return Page([show_version(row) for row in whole], page.next)
