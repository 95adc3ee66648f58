"""The same routes for linear and for block orders."""

from typing import Annotated, Any

import msgspec
from django.http import HttpResponse
from django.urls import URLPattern, path
from rest_framework.request import Request
from rest_framework.response import Response

from auctions import desk, downloads, queries, refusals, shapes
from auctions.actions import orders
from auctions.actions.orders import Upload
from auctions.api.sessions import ONE, TAG
from auctions.kinds import BLOCK, Kind
from base.openapi import FILE, describe
from base.rest import Page, PageQuery, given, page_of, query_of, sent_file
from base.transfers import ExportQuery, uploaded_name
from base.wire import Id, Label
from journal.database import snapshot
from members.access import Endpoint
from members.roles import Right
from throttling.errands import ThrottledEndpoint


class OrderQuery(PageQuery, frozen=True):
    portfolio: Label | None = None
    bidding_level: Label | None = None


class UploadQuery(msgspec.Struct, forbid_unknown_fields=True):
    preview: Annotated[bool, msgspec.Meta(description="Only say what would change.")] = False
    replace: Annotated[bool, msgspec.Meta(description="Also delete the other orders of the file's portfolios.")] = False
    digest: Annotated[Label | None, msgspec.Meta(description="A preview's: store only what that showed.")] = None


class DeletionQuery(msgspec.Struct, forbid_unknown_fields=True):
    portfolio: Annotated[Label | None, msgspec.Meta(description="An operator must name one.")] = None
    bidding_level: Label | None = None


class DescendantsQuery(msgspec.Struct, forbid_unknown_fields=True):
    confirm: Annotated[bool, msgspec.Meta(description="Delete a block's descendants with it.")] = False


class Deleted(msgspec.Struct):
    deleted: int
    orders: list[shapes.OrderChange]


def routes(kind: Kind) -> list[URLPattern]:
    name, shape = kind.name, shapes.BlockOrder if kind is BLOCK else shapes.LinearOrder
    of_one = {"tag": TAG, "path": {"session_id": Id, "order_id": Id}}

    def shown(session_id: int, rows: Any) -> list[Any]:
        found = kind.load(queries.find_session(session_id), ids=[row.id for row in rows])
        return [shapes.show_order(order) for order in found]

    class Orders(ThrottledEndpoint):
        # Who may delete is the action's to say: a trader its own, and an operator anyone's.
        rights = {"GET": Right.READ_ORDERS, "POST": Right.TRADE, "DELETE": Right.READ_ORDERS}

        @describe(f"list_{name}_orders", f"Your {name} orders", query=OrderQuery, answers={200: Page[shape]}, **ONE)  # type: ignore[valid-type]
        def get(self, request: Request, session_id: int) -> Response:
            query = query_of(request, OrderQuery)
            rows = kind.model.objects.filter(
                session=session_id,
                portfolio__in=queries.portfolios_of(self.caller),
                **given(portfolio=query.portfolio, level__name=query.bidding_level),
            )
            with snapshot():
                page: Page[Any] = page_of(request, query, rows.only("id"), by=["id"])
                return Response(Page(shown(session_id, page.results), page.next))

        @describe(
            f"upload_{name}_orders",
            f"Submit a file of {name} orders: the body, or the multipart field `file`",
            query=UploadQuery,
            body=FILE,
            answers={201: shapes.Receipt, 200: shapes.UploadPreview},
            **ONE,
        )
        def post(self, request: Request, session_id: int) -> Response:
            query, key = query_of(request, UploadQuery), request.headers.get("Idempotency-Key", "")
            sent = request._request
            upload = Upload(
                session_id, kind, sent_file(request), uploaded_name(sent), query.replace, key, query.digest or ""
            )
            if query.preview:
                return Response(desk.preview(self.caller, upload))
            row, is_new = desk.submit(self.new_errand(), upload)
            replayed = {} if is_new else {"Idempotent-Replayed": "true"}
            return Response(shapes.show_receipt(row), 201 if is_new else 200, headers=replayed)

        @describe(
            f"delete_{name}_orders",
            f"Delete all your {name} orders",
            query=DeletionQuery,
            answers={200: Deleted},
            **ONE,
        )
        def delete(self, request: Request, session_id: int) -> Response:
            query = query_of(request, DeletionQuery)
            which = {"kind": kind, "portfolio": query.portfolio, "level": query.bidding_level}
            gone = desk.delete(self.new_errand(), orders.delete_all, session_id, **which)
            return Response(Deleted(len(gone), gone))

    class OneOrder(ThrottledEndpoint):
        rights = {"GET": Right.READ_ORDERS, "DELETE": Right.READ_ORDERS}

        @describe(f"get_{name}_order", f"One {name} order", answers={200: shape}, **of_one)
        def get(self, request: Request, session_id: int, order_id: int) -> Response:
            rows = kind.model.objects.filter(session=session_id, portfolio__in=queries.portfolios_of(self.caller))
            for order in shown(session_id, rows.filter(id=order_id).only("id")):
                return Response(order)
            raise refusals.UNKNOWN_ORDER(kind=name, order=order_id, do="see")

        @describe(
            f"delete_{name}_order", f"Delete a {name} order", query=DescendantsQuery, answers={200: Deleted}, **of_one
        )
        def delete(self, request: Request, session_id: int, order_id: int) -> Response:
            which = {"kind": kind, "order_id": order_id, "confirm": query_of(request, DescendantsQuery).confirm}
            gone = desk.delete(self.new_errand(), orders.delete_one, session_id, **which)
            return Response(Deleted(len(gone), gone))

    class Export(Endpoint):
        rights = {"GET": Right.READ_ORDERS}

        @describe(
            f"export_{name}_orders", f"Your {name} orders as a file", query=ExportQuery, answers={200: FILE}, **ONE
        )
        def get(self, request: Request, session_id: int) -> HttpResponse:
            session = queries.find_session(session_id)
            return downloads.export(self.caller, session, kind, query_of(request, ExportQuery).type)

    class Template(Endpoint):
        rights = {"GET": Right.READ_ORDERS}

        @describe(f"get_{name}_template", f"A {name} file to fill in", query=ExportQuery, answers={200: FILE}, **ONE)
        def get(self, request: Request, session_id: int) -> HttpResponse:
            session = queries.find_session(session_id)
            return downloads.template(self.caller, session, kind, query_of(request, ExportQuery).type)

    return [
        path("", Orders.as_view()),
        path("export/", Export.as_view()),
        path("template/", Template.as_view()),
        path("<int:order_id>/", OneOrder.as_view()),
    ]
