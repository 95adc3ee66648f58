"""Django REST framework, made to speak in our structs, refusals and pages."""

import logging
import re
from collections.abc import Collection, Mapping, Sequence
from typing import Annotated, Any, Generic, Literal, TypeVar
from urllib.parse import quote

import msgspec
from django.core.exceptions import TooManyFieldsSent
from django.core.exceptions import ValidationError as DjangoValidationError
from django.db import OperationalError
from django.db.models import Model, QuerySet
from django.http import HttpResponse
from rest_framework import exceptions
from rest_framework.negotiation import DefaultContentNegotiation
from rest_framework.pagination import CursorPagination
from rest_framework.permissions import BasePermission
from rest_framework.renderers import BaseRenderer
from rest_framework.request import Request

from base import errors, tallies
from base.errors import Refusal
from base.transfers import uploaded
from base.wire import MAX_LABEL_CHARACTERS, Input, encode, parse, parse_query

logger = logging.getLogger(__name__)

T = TypeVar("T")
M = TypeVar("M", bound=Model)

MAX_PAGE_SIZE = 1_000
MAX_IGNORED_NAMED = 10

First = Annotated[Literal["oldest", "newest"], msgspec.Meta(title="First")]


class Page(msgspec.Struct, Generic[T]):
    results: list[T]
    next: str | None = None


class PageQuery(msgspec.Struct, frozen=True):
    page_size: Annotated[int, msgspec.Meta(ge=1, le=MAX_PAGE_SIZE)] = 100
    cursor: Annotated[str, msgspec.Meta(description="Set by the `next` address of the page before.")] = ""


class Confirmation(msgspec.Struct):
    confirm: Annotated[bool, msgspec.Meta(description="Go ahead even if it breaches a member's cash limit.")] = False


class Revision(msgspec.Struct, forbid_unknown_fields=True):
    revision: Annotated[int | None, msgspec.Meta(description="Refuses it if the record has changed since.")] = None


class ConfirmedRevision(Confirmation):
    revision: Annotated[int | None, msgspec.Meta(description="Refuses it if the record has changed since.")] = None


def query_of(request: Request, kind: type[T]) -> T:
    """A query that refuses unknown names says what to change, so a blank value in it must not pass for none."""
    sent = {name: request.query_params[name] for name in request.query_params}
    if issubclass(kind, msgspec.Struct) and kind.__struct_config__.forbid_unknown_fields:
        for name in (name for name, text in sent.items() if not text):
            raise errors.INVALID_FIELD(field=name[:64], cause="is blank. Give it a value, or leave it out")
    return parse_query(sent, kind)


def revision_of(request: Request) -> int | None:
    """Of a deletion or a change of state, from the body or else the query."""
    in_body = parse(request.body, Revision).revision if request.body else None
    return query_of(request, Revision).revision if in_body is None else in_body


def refuse_unread(request: Request, *, query: type[msgspec.Struct] | None, has_body: bool) -> None:
    """A filter, a revision or a preview in a place where a change does not look for it must not be ignored."""
    known = query.__struct_encode_fields__ if query else ()
    for name in (name for name in request.query_params if name not in known):
        raise errors.INVALID_FIELD(field=name[:64], cause="is not a parameter of this request's query")
    if not has_body and query is not Revision and request.body:
        parse(request.body, Input)


def ignored_header(request: Request, known: Collection[str]) -> dict[str, str]:
    """Give the header that names the parameters which a read does not know, if there are any.

    The names are percent-encoded and cut short, so that none can break the header or overflow a proxy's buffer.
    """
    unknown = [name for name in request.query_params if name and name not in known]
    encoded = (quote(name, safe="", errors="replace")[:MAX_LABEL_CHARACTERS] for name in unknown[:MAX_IGNORED_NAMED])
    names = [re.sub("%.?$", "", name) for name in encoded] + ["..."] * (len(unknown) > MAX_IGNORED_NAMED)
    return {"X-Ignored-Parameters": ", ".join(names)} if names else {}


def sent_file(request: Request) -> bytes:
    """A script's upload. Its options go in the query, so a form may hold nothing but the file."""
    form = request._request
    if form.content_type == "multipart/form-data" and "file" in form.FILES:
        for name in (name for name in (*form.POST, *form.FILES) if name != "file"):
            raise errors.INVALID_FIELD(field=name[:64], cause="is not a field of this form. Options go in the query")
        if len(form.FILES.getlist("file")) > 1:
            raise errors.INVALID_FIELD(field="file", cause="is given more than once. Send each file by itself")
    return uploaded(form)


def given(**filters: object) -> dict[str, object]:
    """The filters that have a value."""
    return {name: value for name, value in filters.items() if value}


def page_of(request: Request, query: PageQuery, rows: QuerySet[M], *, by: Sequence[str]) -> Page[M]:
    """One page of a list. A cursor needs no total count and skips no row while rows are added."""
    paginator = CursorPagination()
    paginator.ordering = tuple(by)
    paginator.page_size = query.page_size
    try:
        cursor = paginator.decode_cursor(request)
        if cursor and "\0" in str(cursor.position):  # PostgreSQL cannot be asked for it.
            raise ValueError
        return Page(paginator.paginate_queryset(rows, request) or [], paginator.get_next_link())
    except (exceptions.NotFound, ValueError, OverflowError, DjangoValidationError):
        raise errors.unknown_cursor() from None


class DenyAll(BasePermission):
    def has_permission(self, request: Request, view: object) -> bool:
        return False


class JsonRenderer(BaseRenderer):
    media_type = "application/json"
    format = "json"
    charset = None

    def render(
        self, data: object, accepted_media_type: str | None = None, renderer_context: Mapping[str, Any] | None = None
    ) -> bytes:
        return encode(data)


class FirstRenderer(DefaultContentNegotiation):
    """Answers JSON whatever a client says it accepts, as the order gateway does."""

    def select_renderer(self, request: Request, renderers: Any, format_suffix: str | None = None) -> Any:
        return renderers[0], renderers[0].media_type


def refusal_response(refusal: Refusal) -> HttpResponse:
    tallies.count_refusal(refusal)
    return HttpResponse(encode(refusal.body), "application/json", refusal.status, headers=refusal.headers)


def answer_exception(exception: Exception, context: dict[str, Any]) -> HttpResponse | None:
    """Answers past the view's renderer, which for the OpenAPI document and its page is not ours."""
    match exception:
        case Refusal():
            refusal = exception
        case exceptions.NotAuthenticated():
            refusal = errors.UNAUTHENTICATED()
        case exceptions.PermissionDenied():
            refusal = errors.ACCESS_DENIED()
        case exceptions.MethodNotAllowed():
            refusal = errors.WRONG_METHOD()
        case TooManyFieldsSent():
            refusal = errors.MALFORMED(cause="the query has too many parameters")
        case OperationalError():
            logger.error("The database does not answer: %s", exception)
            refusal = errors.UNAVAILABLE(cause="the database does not answer")
        case _:
            return None
    return refusal_response(refusal)
