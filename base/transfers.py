"""These helpers receive and send files over HTTP."""

import re
from collections.abc import Callable
from typing import Annotated, Any, Literal, TypeVar

import msgspec
from django.http import HttpRequest, HttpResponse
from django.urls import Resolver404, resolve

from base.errors import INVALID_FIELD, MALFORMED, MISSING_FIELD
from base.sheets import reader
from base.sheets.writer import CONTENT_TYPES

Format = Annotated[Literal["csv", "xlsx"], msgspec.Meta(title="FileFormat")]
View = TypeVar("View", bound=Callable[..., object])

MAX_UPLOAD_BYTES = reader.MAX_BYTES + 65_536
"""The largest body of an upload leaves room for a form around the largest file."""
KEY = re.compile(r"[ -~]{0,64}")
_STARTS_LIKE_JSON = re.compile(rb"\s*[{\[]")


class ExportQuery(msgspec.Struct):
    type: Format = "csv"


class RecordChange(msgspec.Struct):
    key: str
    action: str
    old: dict[str, Any] | None
    new: dict[str, Any]


class Imported(msgspec.Struct):
    created: int
    changed: int
    unchanged: int
    changes: list[RecordChange]


def takes_upload(view: View) -> View:
    """Let a user post up to `MAX_UPLOAD_BYTES` to a route. Without this, the server refuses a large body unread."""
    vars(view)["upload_limit"] = MAX_UPLOAD_BYTES
    return view


def upload_limit(path: str) -> int | None:
    """Return the largest body that the route at `path` takes as an upload, or None if it takes no upload."""
    try:
        return getattr(resolve(path).func, "upload_limit", None)
    except Resolver404:
        return None


def uploaded(request: HttpRequest) -> bytes:
    """Give the body or, of a multipart request, its field `file`."""
    if request.content_type != "multipart/form-data":
        if _is_json(body := request.read()):
            raise MALFORMED(cause="this route takes a file, not JSON. Send it as the body, or as the form field 'file'")
        return body
    for file in request.FILES.getlist("file"):
        file.seek(0)
        content: bytes = file.read()
        return content
    raise MISSING_FIELD(field="file")


def _is_json(body: bytes) -> bool:
    """The content decides, because scripts send CSV under any Content-Type, and JSON too."""
    try:
        return bool(_STARTS_LIKE_JSON.match(body) and msgspec.json.decode(body, type=msgspec.Raw))
    except (msgspec.DecodeError, RecursionError):
        return False


def uploaded_name(request: HttpRequest) -> str:
    """Return the file's own name, if it came in a form."""
    files = request.FILES.getlist("file") if request.content_type == "multipart/form-data" else []
    return "".join(filter(str.isprintable, files[0].name or "")) if files else ""


def check_key(key: str) -> None:
    if not KEY.fullmatch(key):
        raise INVALID_FIELD(field="Idempotency-Key", cause="must be at most 64 printable ASCII characters")


def attachment(name: str, content: bytes, content_type: str = "application/octet-stream") -> HttpResponse:
    return HttpResponse(content, content_type, headers={"Content-Disposition": f'attachment; filename="{name}"'})


def download(name: str, file_format: str, content: bytes) -> HttpResponse:
    return attachment(f"{name}.{file_format}", content, CONTENT_TYPES[file_format])
