from collections.abc import Callable
from typing import Any

from django.http import HttpResponse
from rest_framework.request import Request
from rest_framework.response import Response

from base.openapi import F, describe, describe_as, operation
from base.rest import Page, PageQuery, given, paged, query_of, sent_file
from base.services import service
from base.wire import Id, Label, encode
from clearinghouse import actions, documents, models, queries
from clearinghouse.documents import XML
from clearinghouse.shapes import LimitFile, LimitFileAnswer, show_answer, show_file
from journal.journal import Journal
from members.access import Endpoint
from members.roles import Right

TAG = "Clearing house"
JSON = "application/json"
_BYTES = {"schema": {"type": "string", "format": "binary"}}


class LimitFileQuery(PageQuery, frozen=True):
    status: models.LimitFile.Status | None = None
    file_id: Label | None = None


def _describe_xml(
    name: str, summary: str, *, gives: str = XML, or_json: bool = False, takes_xml: bool = False, **details: Any
) -> Callable[[F], F]:
    described = operation(name, summary, tag=TAG, answers={200: LimitFileAnswer}, **details)
    done, refused = described["responses"]["200"], described["responses"]["default"]
    done["content"] = {gives: _BYTES} | (done["content"] if or_json else {})
    if takes_xml:
        described["requestBody"] = {"content": {XML: _BYTES}}
        refused["content"][XML] = _BYTES
    return describe_as(described, query=details.get("query"))


def _answer(request: Request, row: models.LimitFile, status: int) -> HttpResponse:
    answer, headers = show_answer(row), {"Vary": "Accept"}
    if request._request.get_preferred_type([XML, JSON]) == JSON:
        return HttpResponse(encode(answer), JSON, status, headers=headers)
    return HttpResponse(documents.answer_xml(answer), XML, status, headers=headers)


class Files(Endpoint):
    rights = {"GET": Right.READ_LIMIT_FILES, "POST": Right.SEND_LIMIT_FILES}

    @describe(
        "list_limit_files",
        "The clearing house's files, newest first",
        tag=TAG,
        query=LimitFileQuery,
        answers={200: Page[LimitFile]},
    )
    def get(self, request: Request) -> Response:
        query = query_of(request, LimitFileQuery)
        rows = queries.history().filter(**given(status=query.status, file_id=query.file_id))
        return paged(request, query, rows, by=["-id"], show=show_file)

    @_describe_xml(
        "send_limit_file",
        "Create, change and delete external limits: XML as the body, or as the multipart field `file`",
        or_json=True,
        takes_xml=True,
    )
    def post(self, request: Request) -> HttpResponse:
        row, is_repeat = actions.receive(service(Journal), actor=self.caller, content=sent_file(request))
        response = _answer(request, row, row.http_status)
        if is_repeat:
            response["Idempotent-Replayed"] = "true"
        return response


class _Reading(Endpoint):
    rights = {"GET": Right.READ_LIMIT_FILES}


class Answer(_Reading):
    @_describe_xml("get_limit_file_answer", "The answer that a file got", or_json=True, path={"number": Id})
    def get(self, request: Request, number: int) -> HttpResponse:
        return _answer(request, queries.find_file(number), 200)


class Original(_Reading):
    @_describe_xml("get_limit_file", "A file as it was sent", gives="application/octet-stream", path={"number": Id})
    def get(self, request: Request, number: int) -> HttpResponse:
        return documents.original(number)


class Schema(_Reading):
    @_describe_xml("get_limit_file_schema", "The XSD of the file and of its answer")
    def get(self, request: Request) -> HttpResponse:
        return documents.schema()


class Sample(_Reading):
    @_describe_xml("get_limit_file_sample", "A sample file")
    def get(self, request: Request) -> HttpResponse:
        return documents.sample()
