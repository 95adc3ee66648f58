"""A file on its way in or out over HTTP."""

import re
from typing import Annotated, Any, Literal

import msgspec
from django.http import HttpRequest, HttpResponse

from base.errors import INVALID_FIELD, MISSING_FIELD
from base.sheets.writer import CONTENT_TYPES

Format = Literal["csv", "xlsx"]

KEY = re.compile(r"[ -~]{0,64}")


class ExportQuery(msgspec.Struct):
    type: Format = "csv"


class ImportQuery(msgspec.Struct, forbid_unknown_fields=True):
    preview: Annotated[bool, msgspec.Meta(description="Only say what would change.")] = False


class ConfirmableImportQuery(ImportQuery):
    confirm: Annotated[bool, msgspec.Meta(description="Go ahead even if it breaches a member's cash limit.")] = False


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


def uploaded(request: HttpRequest) -> bytes:
    """The body or, of a multipart request, its field `file`."""
    if request.content_type != "multipart/form-data":
        return request.read()
    for file in request.FILES.getlist("file"):
        file.seek(0)
        content: bytes = file.read()
        return content
    raise MISSING_FIELD(field="file")


def uploaded_name(request: HttpRequest) -> str:
    """The file's own name, if it came in a form."""
    files = request.FILES.getlist("file") if request.content_type == "multipart/form-data" else []
    return "".join(filter(str.isprintable, files[0].name or "")) if files else ""


def check_key(key: str) -> None:
    if not KEY.fullmatch(key):
        raise INVALID_FIELD(field="Idempotency-Key", cause="must be at most 64 printable ASCII characters")


def attachment(name: str, content: bytes, content_type: str = "application/octet-stream") -> HttpResponse:
    return HttpResponse(content, content_type, headers={"Content-Disposition": f'attachment; filename="{name}"'})


def download(name: str, file_format: str, content: bytes) -> HttpResponse:
    return attachment(f"{name}.{file_format}", content, CONTENT_TYPES[file_format])
