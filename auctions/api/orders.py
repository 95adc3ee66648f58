"""The same routes for linear and for block orders."""

from typing import Annotated, Any

import msgspec
from django.urls import URLPattern, path
from rest_framework.response import Response

from auctions import downloads, queries, refusals, schemas, submission
from auctions.actions import orders
from auctions.actions.orders import Upload
from auctions.api.sessions import describe
from auctions.files import json_orders
from auctions.kinds import BLOCK, BidKind
from base.openapi import IDEMPOTENCY_KEY, Spreadsheet
from base.rest import Page, PageQuery, given, page_of, query_of, sent_file
from base.transfers import ExportQuery, takes_upload, uploaded_name
from base.wire import Id, Label
from journal.database import snapshot
from members.endpoints import Endpoint
from members.roles import Right
from throttling.gate.queued_call import ThrottledEndpoint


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
    orders: list[schemas.OrderChange]


_PLACE = {"portfolio": "TM001-T01", "bidding_level": "NL"}
EXAMPLES = {
    "linear": [
        _PLACE | {"curves": [{"period": 1, "points": [["-500", "10"], ["80", "10"], ["80", "0"], ["4000", "0"]]}]}
    ],
    "block": [
        _PLACE | {"id": 1, "price": "62.50", "volumes": ["-20", "-20", "-20", "-20"]},
        _PLACE | {"id": 2, "parent": 1, "price": "70", "volumes": ["0", "0", "-5", "-5"]},
    ],
}


def routes(kind: BidKind) -> list[URLPattern]:
    name = kind.name
    shape: Any = schemas.BlockOrder if kind is BLOCK else schemas.LinearOrder

    def shown(session_id: int, rows: Any) -> list[Any]:
        found = kind.load(queries.find_session(session_id), ids=[row.id for row in rows])
        return [schemas.show_order(order) for order in found]

    class Orders(ThrottledEndpoint):
        @describe(f"list_{name}_orders", f"Your {name} orders", Right.READ_ORDERS)
        def get(self, session_id: Id, query: OrderQuery) -> Page[shape]:
            rows = kind.model.objects.filter(
                session=session_id,
                portfolio__in=queries.portfolios_of(self.caller),
                **given(portfolio=query.portfolio, level__name=query.bidding_level),
            )
            with snapshot():
                page: Page[Any] = page_of(self.request, query, rows.only("id"), by=["id"])
                return Page(shown(session_id, page.results), page.next)

        @describe(
            f"upload_{name}_orders",
            f"Submit {name} orders as JSON or as a file: the body, or the multipart field `file`",
            Right.TRADE,
            body=(json_orders.BlockBids if kind is BLOCK else json_orders.LinearBids, Spreadsheet),
            example={"orders": EXAMPLES[name]},
            headers=IDEMPOTENCY_KEY,
            answers={201: schemas.Receipt, 200: (schemas.UploadPreview, schemas.Receipt)},
        )
        def post(self, session_id: Id, query: UploadQuery) -> Response:
            key = self.request.headers.get("Idempotency-Key", "")
            sent = self.request._request
            content = sent_file(self.request) if sent.content_type == "multipart/form-data" else sent.read()
            upload = Upload(session_id, kind, content, uploaded_name(sent), query.replace, key, query.digest or "")
            with json_orders.faults_by_field(content):
                if query.preview:
                    return Response(submission.preview(self.caller, upload))
                row, is_new = submission.submit(self.new_queued_call(), upload)
            replayed = {} if is_new else {"Idempotent-Replayed": "true"}
            return Response(schemas.show_receipt(row), 201 if is_new else 200, headers=replayed)

        # Who may delete is the action's to say: a trader its own, and an operator anyone's.
        @describe(f"delete_{name}_orders", f"Delete all your {name} orders", Right.READ_ORDERS)
        def delete(self, session_id: Id, query: DeletionQuery) -> Deleted:
            which = {"kind": kind, "portfolio": query.portfolio, "level": query.bidding_level}
            gone = submission.delete(self.new_queued_call(), orders.delete_all, session_id, **which)
            return Deleted(len(gone), gone)

    class OneOrder(ThrottledEndpoint):
        @describe(f"get_{name}_order", f"One {name} order", Right.READ_ORDERS)
        def get(self, session_id: Id, order_id: Id) -> shape:
            rows = kind.model.objects.filter(session=session_id, portfolio__in=queries.portfolios_of(self.caller))
            for order in shown(session_id, rows.filter(id=order_id).only("id")):
                return order
            raise refusals.UNKNOWN_ORDER(kind=name, order=order_id, do="see")

        @describe(f"delete_{name}_order", f"Delete a {name} order", Right.READ_ORDERS)
        def delete(self, session_id: Id, order_id: Id, query: DescendantsQuery) -> Deleted:
            which = {"kind": kind, "order_id": order_id, "confirm": query.confirm}
            gone = submission.delete(self.new_queued_call(), orders.delete_one, session_id, **which)
            return Deleted(len(gone), gone)

    class Export(Endpoint):
        @describe(f"export_{name}_orders", f"Your {name} orders as a file", Right.READ_ORDERS, query=ExportQuery)
        def get(self, session_id: Id) -> Spreadsheet:
            session = queries.find_session(session_id)
            return downloads.export(self.caller, session, kind, query_of(self.request, ExportQuery).type)

    class Template(Endpoint):
        @describe(f"get_{name}_template", f"A {name} file to fill in", Right.READ_ORDERS, query=ExportQuery)
        def get(self, session_id: Id) -> Spreadsheet:
            session = queries.find_session(session_id)
            return downloads.template(self.caller, session, kind, query_of(self.request, ExportQuery).type)

    return [
        path("", takes_upload(Orders.as_view())),
        path("export/", Export.as_view()),
        path("template/", Template.as_view()),
        path("<int:order_id>/", OneOrder.as_view()),
    ]
