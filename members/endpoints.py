"""A REST view's method declares its input and its answer once, in its signature."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeAlias, TypeVar

import msgspec
from django.db.models import QuerySet
from django.http import HttpResponseBase
from drf_spectacular.utils import extend_schema
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.utils.urls import replace_query_param
from rest_framework.views import APIView

from base.current_request import hand_over
from base.errors import WRONG_METHOD
from base.openapi import gives_spreadsheet, operation
from base.rest import M, Page, PageQuery, Revision, ignored_header, page_of, query_of, refuse_unread, revision_of
from base.services import service
from base.wire import parse
from journal import preparing
from journal.journal import Journal
from journal.memory import References
from journal.turn import Turn
from members.access import bearer_digest
from members.directory import Caller, Directory
from members.roles import Right

P = ParamSpec("P")
T = TypeVar("T")
Method: TypeAlias = Callable[..., object]


class Endpoint(APIView):
    """This REST view serves only the methods that are described, and each only to callers who have its right."""

    caller: Caller
    journal: Journal
    references: References

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        digest = bearer_digest(request.headers.get("Authorization", ""))
        self.journal = service(Journal)
        self.references = self.journal.refresh()
        caller = self.references[Directory].token_holder(digest)
        method: Any = getattr(type(self), str(request.method).lower(), None)
        if not hasattr(method, "right"):
            raise WRONG_METHOD()
        self.caller = self.references[Directory].require(caller, method.right)
        if request.method == "GET":
            self.headers |= ignored_header(request, method.parameters)

    def check_permissions(self, request: Request) -> None:
        """Do nothing, as `initial` checks the rights. For any other DRF view, the default denies all."""

    def run(self, action: Callable[Concatenate[Turn, P], T], /, *args: P.args, **kwargs: P.kwargs) -> T:
        """Run an action in a turn of its own, after any preparation that it asks for."""
        return preparing.run(self.journal, lambda turn: action(turn, *args, **kwargs))

    def paged(self, query: PageQuery, rows: QuerySet[M], *, by: Sequence[str], show: Callable[[M], T]) -> Page[T]:
        page = page_of(self.request, query, rows, by=by)
        return Page([show(row) for row in page.results], page.next)

    def address_at(self, cursor: str | int) -> str:
        """Give the address of the next page, for a list that makes its own cursors."""
        return replace_query_param(self.request.build_absolute_uri(), "cursor", cursor)


@dataclass(frozen=True)
class Describer:
    """This decorator serves an `Endpoint`'s method, and puts it into the OpenAPI document under the tag.

    The method's parameters `body`, `query` and `revision` are parsed from the request, and any others are parts of
    the path. Its return type is its answer. The arguments of `operation` describe what the signature cannot: the
    `answers` of a method that builds its own response, and the `body` or `query` of one that reads them itself.
    """

    tag: str

    def __call__(
        self, name: str, summary: str, right: Right, *, status: int = 200, **details: Any
    ) -> Callable[[Method], Method]:
        def decorate(method: Method) -> Method:
            path = inspect.get_annotations(method)
            path.pop("self", None)
            answer, body, query = path.pop("return"), path.pop("body", None), path.pop("query", None)
            if path.pop("revision", None):
                query = Revision
            declared = {"tag": self.tag, "path": path, "body": body, "query": query, "answers": {status: answer}}
            declared |= details
            return serve(method, operation(name, summary, **declared), right, query=declared["query"], status=status)

        return decorate


def serve(
    method: Method,
    described: dict[str, Any],
    right: Right,
    *,
    query: type[msgspec.Struct] | None = None,
    status: int = 200,
) -> Method:
    """Make a method into a view's handler, which refuses a change's input that is not described.

    A method that answers with a spreadsheet runs in a background process.
    """
    takes = inspect.get_annotations(method)

    @wraps(method)
    def handler(view: Endpoint, request: Request, **arguments: object) -> HttpResponseBase:
        if request.method != "GET":
            refuse_unread(request, query=query, has_body="requestBody" in described)
        if gives_spreadsheet(described):
            hand_over()
        if "body" in takes:
            arguments["body"] = parse(request.body, takes["body"])
        if "query" in takes:
            arguments["query"] = query_of(request, takes["query"])
        if "revision" in takes:
            arguments["revision"] = revision_of(request)
        answer = method(view, **arguments)
        return answer if isinstance(answer, HttpResponseBase) else Response(answer, status)

    parameters = {parameter["name"] for parameter in described["parameters"] if parameter["in"] == "query"}
    vars(handler).update(right=right, parameters=parameters)
    return extend_schema(operation=described)(handler)
