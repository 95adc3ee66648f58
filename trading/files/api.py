from typing import Annotated, Any

import msgspec
from django.http import HttpResponse
from django.urls import path
from rest_framework.request import Request
from rest_framework.response import Response

from base.openapi import FILE, any_of, describe
from base.rest import Page, PageQuery, paged, query_of, sent_file
from base.services import service
from base.transfers import ExportQuery, uploaded_name
from base.wire import Id
from journal.journal import Journal
from markets.listing import Listing
from members.access import Endpoint
from members.roles import Right
from throttling.errands import ThrottledEndpoint
from trading.commands import Execution
from trading.files import desk, downloads, queries, shapes
from trading.files.actions import Upload

TAG = "Order files"
PREVIEW_OR_REPEAT = Annotated[
    Any, msgspec.Meta(extra_json_schema=any_of(shapes.OrderFilePreview, shapes.OrderFileReceipt))
]


class OrderFileQuery(msgspec.Struct, forbid_unknown_fields=True):
    execution: Annotated[Execution, msgspec.Meta(description="As for a basket.")] = "VALID"
    preview: Annotated[bool, msgspec.Meta(description="Only say what it would do.")] = False


class Files(ThrottledEndpoint):
    rights = {"GET": Right.READ_ORDERS, "POST": Right.TRADE}

    @describe(
        "list_order_files",
        "The files submitted, newest first",
        tag=TAG,
        query=PageQuery,
        answers={200: Page[shapes.OrderFile]},
    )
    def get(self, request: Request) -> Response:
        query = query_of(request, PageQuery)
        return paged(request, query, queries.files_seen_by(self.caller), by=["-id"], show=queries.show_file)

    @describe(
        "upload_order_file",
        "Submit a file of orders: the body, or the multipart field `file`",
        tag=TAG,
        query=OrderFileQuery,
        body=FILE,
        answers={201: shapes.OrderFileReceipt, 200: PREVIEW_OR_REPEAT},
    )
    def post(self, request: Request) -> Response:
        query, sent = query_of(request, OrderFileQuery), request._request
        upload = Upload(
            sent_file(request), query.execution, uploaded_name(sent), request.headers.get("Idempotency-Key", "")
        )
        if query.preview:
            return Response(desk.preview(self.caller, upload))
        row, is_new = desk.submit(self.new_errand(), upload)
        replayed = {} if is_new else {"Idempotent-Replayed": "true"}
        return Response(queries.show_receipt(row), 201 if is_new else 200, headers=replayed)


class OneFile(Endpoint):
    rights = {"GET": Right.READ_ORDERS}

    @describe(
        "get_order_file",
        "A file's result for each row",
        tag=TAG,
        path={"file_id": Id},
        answers={200: shapes.OrderFileReceipt},
    )
    def get(self, request: Request, file_id: int) -> Response:
        return Response(queries.show_receipt(queries.find_file(self.caller, file_id)))


class Results(Endpoint):
    rights = {"GET": Right.READ_ORDERS}

    @describe(
        "get_order_file_results",
        "The same as a file",
        tag=TAG,
        path={"file_id": Id},
        query=ExportQuery,
        answers={200: FILE},
    )
    def get(self, request: Request, file_id: int) -> HttpResponse:
        file_format = query_of(request, ExportQuery).type
        return downloads.results(self.references[Listing], queries.find_file(self.caller, file_id), file_format)


class Template(Endpoint):
    rights = {"GET": Right.TRADE}

    @describe("get_order_template", "A file to fill in", tag=TAG, query=downloads.TemplateQuery, answers={200: FILE})
    def get(self, request: Request) -> HttpResponse:
        return downloads.template(service(Journal), self.caller, query_of(request, downloads.TemplateQuery))


class Export(Endpoint):
    rights = {"GET": Right.TRADE}

    @describe(
        "export_orders", "Your open orders as a file", tag=TAG, query=downloads.OpenOrdersQuery, answers={200: FILE}
    )
    def get(self, request: Request) -> HttpResponse:
        return downloads.export(service(Journal), self.caller, query_of(request, downloads.OpenOrdersQuery))


routes = [
    path("order-files/", Files.as_view()),
    path("order-files/template/", Template.as_view()),
    path("order-files/export/", Export.as_view()),
    path("order-files/<int:file_id>/", OneFile.as_view()),
    path("order-files/<int:file_id>/results/", Results.as_view()),
]
