"""Describes routes for the OpenAPI document from the same structs that parse and answer them."""

from collections.abc import Mapping
from typing import Annotated, Any, TypeAlias

import msgspec
from django.http import HttpResponse, HttpResponseBase

from base.errors import Errors
from base.sheets.writer import CONTENT_TYPES
from base.wire import Amount, WallTime

Spreadsheet: TypeAlias = Annotated[HttpResponse, "CSV or a workbook"]
"""This stands in place of a struct, as an operation's answer or its body."""
CsvFile: TypeAlias = Annotated[HttpResponse, "CSV only"]
XmlFile: TypeAlias = Annotated[HttpResponseBase, "XML"]
DayInPath: TypeAlias = Annotated[str, msgspec.Meta(extra_json_schema={"format": "date"})]
BinaryFile: TypeAlias = Annotated[bytes, "Any other upload"]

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
    if kind is WallTime:
        return {"type": "string", "examples": ["15:00", "15:00:00"]}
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
    or_spreadsheet: bool = False,
    query: type[msgspec.Struct] | None = None,
    path: Mapping[str, object] | None = None,
) -> dict[str, Any]:
    def content(kind: object) -> dict[str, Any]:
        if kind is CsvFile:
            return {"text/csv": {"schema": {"type": "string"}}}
        if kind is XmlFile:
            return {"application/xml": {"schema": {"type": "string", "format": "binary"}}}
        if kind is BinaryFile:
            return {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}
        if kind is Spreadsheet:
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
            {"name": field.encode_name, "in": "query", "required": field.required, "schema": schema_of(field.type)}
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
    if body is Spreadsheet or body is BinaryFile:
        described["requestBody"] = {"content": content(body)}
    elif body:
        described["requestBody"] = {"content": {"application/json": {"schema": schema_of(body), "example": example}}}
        if or_spreadsheet:
            described["requestBody"]["content"] |= content(Spreadsheet)
    return described


def gives_spreadsheet(described: dict[str, Any]) -> bool:
    return CONTENT_TYPES["xlsx"] in described["responses"].get("200", {}).get("content", ())


def add_components(result: dict[str, Any], **_: Any) -> dict[str, Any]:
    """drf-spectacular's last hook: the schemas that the operations refer to."""
    result["components"] = {
        "schemas": dict(sorted(_components.items())),
        "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
    }
    return result
