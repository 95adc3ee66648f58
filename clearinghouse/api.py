from collections.abc import Callable
from typing import Any

from django.http import HttpResponse
from rest_framework.request import Request

from base.openapi import operation
from base.rest import Page, PageQuery, given, sent_file
from base.wire import Id, Label, encode
from clearinghouse import actions, documents, models, queries
from clearinghouse.documents import XML
from clearinghouse.schemas import LimitFile, LimitFileAnswer, show_answer, show_file
from members.endpoints import Describer, Endpoint, Method, serve
from members.roles import Right

describe = Describer("Clearing house")
READ = Right.READ_LIMIT_FILES
JSON = "application/json"
_BYTES = {"schema": {"type": "string", "format": "binary"}}


class LimitFileQuery(PageQuery, frozen=True):
    status: models.LimitFile.Status | None = None
    file_id: Label | None = None


def _describe_xml(
    name: str,
    summary: str,
    right: Right,
    *,
    gives: str = XML,
    or_json: bool = False,
    takes_xml: bool = False,
    **details: Any,
) -> Callable[[Method], Method]:
    described = operation(name, summary, tag=describe.tag, answers={200: LimitFileAnswer}, **details)
    done, refused = described["responses"]["200"], described["responses"]["default"]
    done["content"] = {gives: _BYTES} | (done["content"] if or_json else {})
    if takes_xml:
        described["requestBody"] = {"content": {XML: _BYTES}}
        refused["content"][XML] = _BYTES
    return lambda method: serve(method, described, right)


def _answer(request: Request, row: models.LimitFile, status: int) -> HttpResponse:
    answer, headers = show_answer(row), {"Vary": "Accept"}
    if request._request.get_preferred_type([XML, JSON]) == JSON:
        return HttpResponse(encode(answer), JSON, status, headers=headers)
    return HttpResponse(documents.answer_xml(answer), XML, status, headers=headers)


class Files(Endpoint):
    @describe("list_limit_files", "The clearing house's files, newest first", READ)
    def get(self, query: LimitFileQuery) -> Page[LimitFile]:
        rows = queries.history().filter(**given(status=query.status, file_id=query.file_id))
        return self.paged(query, rows, by=["-id"], show=show_file)

    @_describe_xml(
        "send_limit_file",
        "Create, change and delete external limits: XML as the body, or as the multipart field `file`",
        Right.SEND_LIMIT_FILES,
        or_json=True,
        takes_xml=True,
    )
    def post(self) -> HttpResponse:
        row, is_repeat = actions.receive(self.journal, actor=self.caller, content=sent_file(self.request))
        response = _answer(self.request, row, row.http_status)
        if is_repeat:
            response["Idempotent-Replayed"] = "true"
        return response


class Answer(Endpoint):
    @_describe_xml("get_limit_file_answer", "The answer that a file got", READ, or_json=True, path={"number": Id})
    def get(self, number: int) -> HttpResponse:
        return _answer(self.request, queries.find_file(number), 200)


class Original(Endpoint):
    @_describe_xml(
        "get_limit_file", "A file as it was sent", READ, gives="application/octet-stream", path={"number": Id}
    )
    def get(self, number: int) -> HttpResponse:
        return documents.original(number)


class Schema(Endpoint):
    @_describe_xml("get_limit_file_schema", "The XSD of the file and of its answer", READ)
    def get(self) -> HttpResponse:
        return documents.schema()


class Sample(Endpoint):
    @_describe_xml("get_limit_file_sample", "A sample file", READ)
    def get(self) -> HttpResponse:
        return documents.sample()
