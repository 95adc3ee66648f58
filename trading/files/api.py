from typing import Annotated

import msgspec
from django.urls import path
from rest_framework.response import Response

from base.openapi import IDEMPOTENCY_KEY, Spreadsheet
from base.rest import Page, PageQuery, sent_file
from base.transfers import ExportQuery, takes_upload, uploaded_name
from base.wire import Id
from imports.digests import Previewed
from markets.listing import Listing
from members.endpoints import Describer, Endpoint
from members.roles import Right
from throttling.gate.queued_call import ThrottledEndpoint
from trading.commands import Execution
from trading.files import downloads, queries, schemas, submission
from trading.files.actions import Upload

describe = Describer("Order files")


class OrderFileQuery(msgspec.Struct, forbid_unknown_fields=True):
    execution: Annotated[Execution, msgspec.Meta(description="As for a basket.")] = "VALID"
    preview: Annotated[bool, msgspec.Meta(description="Only say what it would do.")] = False
    digest: Previewed = None


class Files(ThrottledEndpoint):
    @describe("list_order_files", "The files submitted, newest first", Right.READ_ORDERS)
    def get(self, query: PageQuery) -> Page[schemas.OrderFile]:
        return self.paged(query, queries.files_seen_by(self.caller), by=["-id"], show=queries.show_file)

    @describe(
        "upload_order_file",
        "Submit a file of orders: the body, or the multipart field `file`",
        Right.TRADE,
        body=Spreadsheet,
        answers={201: schemas.OrderFileReceipt, 200: (schemas.OrderFilePreview, schemas.OrderFileReceipt)},
        headers=IDEMPOTENCY_KEY,
    )
    def post(self, query: OrderFileQuery) -> Response:
        sent = self.request._request
        key = self.request.headers.get("Idempotency-Key", "")
        upload = Upload(sent_file(self.request), query.execution, uploaded_name(sent), key, query.digest or "")
        if query.preview:
            return Response(submission.preview(self.caller, upload))
        row, is_new = submission.submit(self.new_queued_call(), upload)
        row = row if is_new else queries.find_file(self.caller, row.id)
        replayed = {} if is_new else {"Idempotent-Replayed": "true"}
        return Response(queries.show_receipt(row), 201 if is_new else 200, headers=replayed)


class OneFile(Endpoint):
    @describe("get_order_file", "A file's result for each row", Right.READ_ORDERS)
    def get(self, file_id: Id) -> schemas.OrderFileReceipt:
        return queries.show_receipt(queries.find_file(self.caller, file_id))


class Results(Endpoint):
    @describe("get_order_file_results", "The same as a file", Right.READ_ORDERS)
    def get(self, file_id: Id, query: ExportQuery) -> Spreadsheet:
        return downloads.results(self.references[Listing], queries.find_file(self.caller, file_id), query.type)


class Template(Endpoint):
    @describe("get_order_template", "A file to fill in", Right.TRADE)
    def get(self, query: downloads.TemplateQuery) -> Spreadsheet:
        return downloads.template(self.journal, self.caller, query)


class Export(Endpoint):
    @describe("export_orders", "Your open orders as a file", Right.TRADE)
    def get(self, query: downloads.OpenOrdersQuery) -> Spreadsheet:
        return downloads.export(self.journal, self.caller, query)


routes = [
    path("order-files/", takes_upload(Files.as_view())),
    path("order-files/template/", Template.as_view()),
    path("order-files/export/", Export.as_view()),
    path("order-files/<int:file_id>/", OneFile.as_view()),
    path("order-files/<int:file_id>/results/", Results.as_view()),
]
