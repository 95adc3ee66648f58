"""Describes routes for the OpenAPI document from the same structs that parse and answer them."""

from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any, TypeVar, cast

import msgspec
from drf_spectacular.utils import extend_schema
from rest_framework.request import Request

from base.current_request import hand_over
from base.errors import Errors
from base.rest import refuse_unread
from base.sheets.writer import CONTENT_TYPES
from base.wire import Amount

F = TypeVar("F", bound=Callable[..., Any])

FILE = object()
"""In place of a struct: a spreadsheet."""
CSV = object()
"""A file that comes in no other format."""

_components: dict[str, Any] = {}


def schema_of(kind: object) -> dict[str, Any]:
    (schema,), components = msgspec.json.schema_components(
        [kind], ref_template="#/components/schemas/{name}", schema_hook=_custom_schema
    )
    for name, component in components.items():
        assert _components.setdefault(name, component) == component, f"two shapes are called {name}"
    return schema


def any_of(*kinds: object) -> dict[str, Any]:
    """For a union that msgspec cannot describe: of structs that have no common tag."""
    return {"anyOf": [schema_of(kind) for kind in kinds]}


def _custom_schema(kind: type) -> dict[str, Any]:
    assert kind is Amount
    return {"type": ["string", "number"], "description": "A decimal number.", "examples": ["45.50"]}


def operation(
    name: str,
    summary: str,
    *,
    tag: str,
    answers: Mapping[int, object],
    body: object = None,
    example: object = None,
    query: type[msgspec.Struct] | None = None,
    path: Mapping[str, object] | None = None,
) -> dict[str, Any]:
    def content(kind: object) -> dict[str, Any]:
        if kind is CSV:
            return {"text/csv": {"schema": {"type": "string"}}}
        if kind is FILE:
            return {
                name.partition(";")[0]: {"schema": {"type": "string", "format": "binary"}}
                for name in CONTENT_TYPES.values()
            }
        return {"application/json": {"schema": schema_of(kind)}}

    parameters = [
        {"name": part, "in": "path", "required": True, "schema": schema_of(kind)} for part, kind in (path or {}).items()
    ]
    if query:
        parameters += [
            {"name": field.name, "in": "query", "required": field.required, "schema": schema_of(field.type)}
            for field in msgspec.structs.fields(query)
        ]
    responses = {
        str(status): {"description": "Created" if status == 201 else "Done", "content": content(kind)}
        for status, kind in answers.items()
    }
    described: dict[str, Any] = {
        "operationId": name,
        "summary": summary,
        "tags": [tag],
        "parameters": parameters,
        "security": [{"token": []}],
        "responses": responses | {"default": {"description": "Refused", "content": content(Errors)}},
    }
    if body is FILE:
        described["requestBody"] = {"content": content(FILE)}
    elif body:
        described["requestBody"] = {"content": {"application/json": {"schema": schema_of(body), "example": example}}}
    return described


def describe(name: str, summary: str, **details: Any) -> Callable[[F], F]:
    """Takes the arguments of `operation`."""
    return describe_as(operation(name, summary, **details), query=details.get("query"))


def describe_as(described: dict[str, Any], *, query: type[msgspec.Struct] | None) -> Callable[[F], F]:
    """Put a view's method into the document, and have a change refuse the input that is not described.

    A method that answers with a spreadsheet runs in a background process.
    """
    makes_file = CONTENT_TYPES["xlsx"] in described["responses"].get("200", {}).get("content", ())

    def decorate(method: F) -> F:
        @wraps(method)
        def checked(view: object, request: Request, *args: Any, **kwargs: Any) -> Any:
            if request.method != "GET":
                refuse_unread(request, query=query, has_body="requestBody" in described)
            if makes_file:
                hand_over()
            return method(view, request, *args, **kwargs)

        return extend_schema(operation=described)(cast(F, checked))

    return decorate


def add_components(result: dict[str, Any], **_: Any) -> dict[str, Any]:
    """drf-spectacular's last hook: the schemas that the operations refer to."""
    result["components"] = {
        "schemas": dict(sorted(_components.items())),
        "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
    }
    return result
