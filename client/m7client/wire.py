"""This module turns values into the API's JSON, and its answers into records."""

import json
from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass
from datetime import datetime
from decimal import Decimal
from functools import cache
from types import NoneType, UnionType
from typing import Any, TypeVar, Union, get_args, get_origin, get_type_hints
from uuid import uuid4

T = TypeVar("T")
Number = Decimal | int | str
"""A price or a quantity is never a float, which could lie off the tick."""


def text(value: object) -> str:
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, datetime):
        if value.utcoffset() is None:
            raise ValueError(f"The instant {value} needs a time zone.")
        return value.isoformat()
    raise TypeError(f"{value!r} cannot be sent.")


def to_json(content: object) -> str:
    return json.dumps(content, default=text)


def with_id(terms: Mapping[str, object]) -> dict[str, object]:
    """Give an entry a `client_order_id`, with which it can be sent any number of times and is entered once."""
    return {**terms, "client_order_id": terms.get("client_order_id") or uuid4().hex}


def decode(record: type[T], data: Any) -> T:
    """Make a record from its JSON. Unknown fields are ignored, since a later exchange may add some."""
    decoded: T = _decoder(record)(data)  # type: ignore[arg-type]  # mypy does not see that a class is hashable.
    return decoded


@cache
def _decoder(kind: Any) -> Callable[[Any], Any]:
    origin, arguments = get_origin(kind), get_args(kind)
    if origin in (Union, UnionType):
        present = _decoder(next(each for each in arguments if each is not NoneType))
        return lambda data: None if data is None else present(data)
    if origin is list:
        item = _decoder(arguments[0])
        return lambda data: [item(each) for each in data]
    if is_dataclass(kind) and isinstance(kind, type):
        hints = get_type_hints(kind)
        parts = {field.name: _decoder(hints[field.name]) for field in fields(kind)}
        return lambda data: kind(**{name: part(data[name]) for name, part in parts.items() if name in data})
    if kind is datetime:
        return datetime.fromisoformat
    return Decimal if kind is Decimal else lambda data: data
