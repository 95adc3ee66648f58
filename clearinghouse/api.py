from django.http import HttpResponse
from rest_framework.request import Request

from base.errors import Errors
from base.openapi import JSON, BinaryFile, XmlFile
from base.rest import Page, PageQuery, given, sent_file
from base.wire import Id, Label, encode
from clearinghouse import actions, documents, models, queries
from clearinghouse.documents import XML
from clearinghouse.schemas import LimitFile, LimitFileAnswer, show_answer, show_file
from members.endpoints import Describer, Endpoint
from members.roles import Right

describe = Describer("Clearing house")
READ = Right.READ_LIMIT_FILES
ANSWER = (XmlFile, LimitFileAnswer)
FAULTY_FILE_STATUSES = (400, 409, 413, 422)


class LimitFileQuery(PageQuery, frozen=True):
    status: models.LimitFile.Status | None = None
    file_id: Label | None = None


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

    @describe(
        "send_limit_file",
        "Create, change and delete external limits: XML as the body, or as the multipart field `file`",
        Right.SEND_LIMIT_FILES,
        body=XmlFile,
        answers={200: ANSWER} | dict.fromkeys(FAULTY_FILE_STATUSES, (*ANSWER, Errors)),
    )
    def post(self) -> HttpResponse:
        row, is_repeat = actions.receive(self.journal, actor=self.caller, content=sent_file(self.request))
        response = _answer(self.request, row, row.http_status)
        if is_repeat:
            response["Idempotent-Replayed"] = "true"
        return response


class Answer(Endpoint):
    @describe("get_limit_file_answer", "The answer that a file got", READ, answers={200: ANSWER})
    def get(self, number: Id) -> HttpResponse:
        return _answer(self.request, queries.find_file(number), 200)


class Original(Endpoint):
    @describe("get_limit_file", "A file as it was sent", READ)
    def get(self, number: Id) -> BinaryFile:
        return documents.original(number)


class Schema(Endpoint):
    @describe("get_limit_file_schema", "The XSD of the file and of its answer", READ)
    def get(self) -> XmlFile:
        return documents.schema()


class Sample(Endpoint):
    @describe("get_limit_file_sample", "A sample file", READ)
    def get(self) -> XmlFile:
        return documents.sample()
