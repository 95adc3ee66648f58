"""Answers a request for a file from a background process.

The server runs the view until it calls `hand_over`, so the caller's rights have been checked. The background process
then runs the same view from its start, and the server keeps the answer in a temporary file until the client has it.
"""

import tempfile
from collections.abc import AsyncIterator, Generator
from typing import IO, NamedTuple

from django.conf import settings
from django.http import HttpRequest, HttpResponseBase, QueryDict, StreamingHttpResponse
from django.template.response import SimpleTemplateResponse
from django.urls import resolve

from base import tallies
from base.background.pool import Background
from base.errors import UNAVAILABLE
from base.services import service
from members.models import User

PART_BYTES = 256 * 1_024


class Asked(NamedTuple):
    path: str
    meta: dict[str, str]
    user: str | None
    """The user who is logged in, for a page. A REST view reads its token from `meta`."""


class Head(NamedTuple):
    status: int
    headers: dict[str, str]
    refusals: dict[tuple[int, str], int]


def answer(request: HttpRequest) -> HttpResponseBase:
    meta = {name: value for name, value in request.META.items() if isinstance(value, str)}
    asked = Asked(request.path_info, meta, None if request.path.startswith("/api/v1/") else request.user.pk)
    try:
        file = tempfile.TemporaryFile(dir=settings.DATA_DIR)  # noqa: SIM115  # The response closes it.
        try:
            head = service(Background).stream(_run_view, asked, write=file.write)
            size = file.tell()
            file.seek(0)
        except BaseException:
            file.close()
            raise
    except OSError as error:
        raise UNAVAILABLE(cause=f"the file could not be made ({error.strerror})") from None
    for reason, count in head.refusals.items():
        tallies.refusals[reason] += count
    return StreamingHttpResponse(_Content(file), status=head.status, headers=head.headers | {"Content-Length": size})


class _Content:
    def __init__(self, file: IO[bytes]) -> None:
        self._file, self.close = file, file.close

    async def __aiter__(self) -> AsyncIterator[bytes]:
        while part := self._file.read(PART_BYTES):
            yield part


def _run_view(asked: Asked) -> Generator[bytes, None, Head]:
    """This runs in the background process. No middleware runs there, as the server's wraps the answer."""
    request, match = HttpRequest(), resolve(asked.path)
    request.method, request.path, request.path_info = "GET", asked.path, asked.path
    request.META, request.resolver_match = dict(asked.meta), match
    request.GET = QueryDict(asked.meta.get("QUERY_STRING"))
    if asked.user:
        request.user = User.objects.get(pk=asked.user)
    tallies.refusals.clear()
    response = match.func(request, *match.args, **match.kwargs)
    for content in response.render() if isinstance(response, SimpleTemplateResponse) else response:
        for start in range(0, len(content), PART_BYTES):
            yield content[start : start + PART_BYTES]
    return Head(response.status_code, dict(response.headers), dict(tallies.refusals))
