"""Describes routes for the OpenAPI document from the same structs that parse and answer them."""

from collections.abc import Iterator, Mapping
from copy import deepcopy
from typing import Annotated, Any, TypeAlias

import msgspec
from django.http import HttpResponse, HttpResponseBase
from msgspec import inspect

from base.errors import Errors
from base.schema_names import REFERENCE, NamedSchemas, Schema
from base.sheets.writer import CONTENT_TYPES
from base.wire import Amount, Label, WallTime

Spreadsheet: TypeAlias = Annotated[HttpResponse, "CSV or a workbook"]
"""This stands in place of a struct, as an operation's answer or its body."""
CsvFile: TypeAlias = Annotated[HttpResponse, "CSV only"]
XmlFile: TypeAlias = Annotated[HttpResponseBase, "XML"]
DayInPath: TypeAlias = Annotated[str, msgspec.Meta(extra_json_schema={"format": "date"})]
BinaryFile: TypeAlias = Annotated[HttpResponse, "Any other file"]

IDEMPOTENCY_KEY = {"Idempotency-Key": Annotated[Label, msgspec.Meta(description="A repeat with it does nothing.")]}
JSON, BYTES = "application/json", "application/octet-stream"

_FILE_TYPES: dict[object, list[str]] = {
    Spreadsheet: [name.partition(";")[0] for name in CONTENT_TYPES.values()],
    CsvFile: ["text/csv"],
    XmlFile: ["application/xml"],
    BinaryFile: [],
}
_BINARY = {"type": "string", "format": "binary"}
_FORM = {"title": "FileForm", "type": "object", "properties": {"file": _BINARY}, "required": ["file"]}

_components: dict[str, Schema] = {}
_kinds: dict[int, object] = {}


def schema_of(kind: object) -> Schema:
    (schema,), components = msgspec.json.schema_components(
        [kind], ref_template=REFERENCE + "{name}", schema_hook=_custom_schema
    )
    for name, component in components.items():
        assert _components.setdefault(name, component) == component, f"two shapes are called {name}"
    _kinds[id(kind)] = kind
    return schema


def any_of(*kinds: object) -> Schema:
    """For a union that msgspec cannot describe: of structs that have no common tag."""
    return {"anyOf": [schema_of(kind) for kind in kinds]}


def _custom_schema(kind: type) -> Schema:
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
    query: type[msgspec.Struct] | None = None,
    path: Mapping[str, object] | None = None,
    headers: Mapping[str, object] | None = None,
) -> dict[str, Any]:
    """Describe a route's method. An answer or a body that has several forms is a tuple of them.

    Each schema is a function until `add_components` calls it, or the schemas would take a fifth of a server's start.
    """
    parameters = [_parameter(part, "path", kind, required=True) for part, kind in (path or {}).items()]
    for field in msgspec.structs.fields(query) if query else ():
        parameters.append(_parameter(field.encode_name, "query", field.type, required=field.required))
    parameters += [_parameter(header, "header", kind, required=False) for header, kind in (headers or {}).items()]
    described: dict[str, Any] = {
        "operationId": name,
        "summary": summary,
        "tags": [tag],
        "parameters": parameters,
        "security": [{"token": []}],
        "responses": {str(status): _response(status, kind) for status, kind in answers.items()},
    }
    described["responses"]["default"] = _response(400, Errors)
    if body:
        described["requestBody"] = _request_body(body, example)
    return described


def _parameter(name: str, place: str, kind: object, *, required: bool) -> dict[str, Any]:
    return {"name": name, "in": place, "required": required, "schema": lambda: _parameter_schema(place, kind)}


def _parameter_schema(place: str, kind: object) -> Schema:
    schema = schema_of(kind)
    if "anyOf" in schema:  # A parameter is text, so it is left out and never null.
        parts = [part for part in schema.pop("anyOf") if part != {"type": "null"}]
        schema = (parts[0] if len(parts) == 1 else {"anyOf": parts}) | schema
    if place == "header" and "format" in schema:  # This means the same, and generators then take the header as text.
        schema["allOf"] = [{"format": schema.pop("format")}]
    return schema


def _forms_of(kind: object) -> tuple[list[object], dict[str, Any]]:
    """Give the kinds of file among the forms of a body or an answer, and the content of those in JSON."""
    forms = kind if isinstance(kind, tuple) else (kind,)
    structs = [form for form in forms if form not in _FILE_TYPES]
    in_json = {JSON: {"schema": lambda: any_of(*structs) if structs[1:] else schema_of(*structs)}} if structs else {}
    return [form for form in forms if form in _FILE_TYPES], in_json


def _response(status: int, kind: object) -> dict[str, Any]:
    """A file is described as bytes first, since generators read the first type that they know, and CSV as text."""
    files, in_json = _forms_of(kind)
    types = [name for file in files for name in (BYTES, *_FILE_TYPES[file])]
    return {
        "description": "Created" if status == 201 else "Done" if status < 400 else "Refused",
        "content": {name: {"schema": _BINARY} for name in types} | in_json,
    }


def _request_body(kind: object, example: object) -> dict[str, Any]:
    """An upload is known by its content, whatever type it is sent as."""
    files, content = _forms_of(kind)
    if content:
        content[JSON]["example"] = example
    if files:
        content |= {BYTES: {"schema": _BINARY}, "multipart/form-data": {"schema": _FORM}}
    # For a required body of several types, openapi-python-client writes code that cannot be imported.
    return {"required": len(content) == 1, "content": content}


def gives_spreadsheet(described: dict[str, Any]) -> bool:
    return CONTENT_TYPES["xlsx"] in described["responses"].get("200", {}).get("content", ())


def add_components(result: dict[str, Any], **_: Any) -> dict[str, Any]:
    """drf-spectacular's last hook: the schemas that the operations refer to."""
    result["paths"] = deepcopy(result["paths"])  # The views keep their descriptions, for the next document.
    places = list(_places_of_schemas(result["paths"]))
    for _name, place in places:
        if callable(place["schema"]):
            place["schema"] = place["schema"]()
    types = list(_types_in(inspect.multi_type_info(_kinds.values()), set()))
    components = deepcopy(_components)
    for struct in (each for each in types if isinstance(each, inspect.StructType | inspect.DataclassType)):
        for field in (field for field in struct.fields if _holds_instants(field.type)):
            _mark_instants(components[struct.cls.__name__]["properties"][field.encode_name])
    named = NamedSchemas(components, enums=[each.cls for each in types if isinstance(each, inspect.EnumType)])
    for name, place in places:
        place["schema"] = named.referring(place["schema"], name)
    result["components"] = {
        "schemas": dict(sorted(named.components.items())),
        "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
    }
    return result


def _places_of_schemas(paths: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Give each parameter, and each form of a body or an answer, with a name that tells where it is."""
    for described in (each for methods in paths.values() for each in methods.values()):
        places = [(parameter["name"], parameter) for parameter in described["parameters"]]
        for name, part in (("body", described.get("requestBody", {})), *described["responses"].items()):
            places += [(name, form) for form in part.get("content", {}).values()]
        yield from ((f"{described['operationId']} {name}", place) for name, place in places)


def _types_in(info: object, seen: set[int]) -> Iterator[object]:
    """Give each part of msgspec's description of some types once."""
    if isinstance(info, tuple | msgspec.Struct) and id(info) not in seen:
        seen.add(id(info))
        yield info
        for part in info if isinstance(info, tuple) else msgspec.structs.astuple(info):
            yield from _types_in(part, seen)


def _holds_instants(info: inspect.Type) -> bool:
    match info:
        case inspect.Metadata(type=inner) | inspect.CollectionType(item_type=inner):
            return _holds_instants(inner)
        case inspect.UnionType(types=parts):
            return any(map(_holds_instants, parts))
    return isinstance(info, inspect.DateTimeType)


def _mark_instants(schema: Schema) -> None:
    """msgspec calls a plain `datetime` any text, as it might lack an offset. Those of our answers never do."""
    if schema.get("type") == "string":
        schema["format"] = "date-time"
    for part in filter(None, (*schema.get("anyOf", ()), schema.get("items"))):
        _mark_instants(part)
