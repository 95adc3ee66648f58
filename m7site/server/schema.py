"""The OpenAPI document. Anyone may ask for it, so it is built once and then costs next to nothing."""

import gzip
import threading
from functools import cache

from django.http import HttpResponse
from django.middleware.gzip import re_accepts_gzip
from drf_spectacular.generators import SchemaGenerator
from drf_spectacular.renderers import OpenApiJsonRenderer
from drf_spectacular.utils import extend_schema
from rest_framework.permissions import AllowAny
from rest_framework.request import Request
from rest_framework.views import APIView

from base.rest import ignored_header

_building = threading.Lock()
"""drf-spectacular's generator is not thread-safe."""


@cache
def _document() -> tuple[bytes, bytes]:
    """Give it as it is, and compressed."""
    content: bytes = OpenApiJsonRenderer().render(SchemaGenerator().get_schema(public=True), renderer_context={})
    return content, gzip.compress(content, mtime=0)


class Schema(APIView):
    permission_classes = [AllowAny]

    @extend_schema(exclude=True)
    def get(self, request: Request) -> HttpResponse:
        with _building:
            content, compressed = _document()
        headers = {"Content-Disposition": 'inline; filename="m7site.json"', "Vary": "Accept-Encoding"}
        headers |= ignored_header(request, known=())
        if re_accepts_gzip.search(request.headers.get("Accept-Encoding", "")):
            content, headers["Content-Encoding"] = compressed, "gzip"
        return HttpResponse(content, OpenApiJsonRenderer.media_type, headers=headers)
