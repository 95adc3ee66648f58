"""A file on its way in or out over HTTP."""

from django.http import HttpRequest, HttpResponse

from base.errors import MISSING_FIELD
from base.sheets.writer import CONTENT_TYPES


def uploaded(request: HttpRequest) -> bytes:
    """The body or, of a multipart request, its field `file`."""
    if request.content_type != "multipart/form-data":
        return request.read()
    for file in request.FILES.getlist("file"):
        content: bytes = file.read()
        return content
    raise MISSING_FIELD(field="file")


def download(name: str, file_format: str, content: bytes) -> HttpResponse:
    headers = {"Content-Disposition": f'attachment; filename="{name}.{file_format}"'}
    return HttpResponse(content, CONTENT_TYPES[file_format], headers=headers)
