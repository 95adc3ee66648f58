"""Names the OpenAPI document's types, as a generated client makes a class of each under that name."""

import re
from collections.abc import Iterable
from enum import Enum
from typing import Any, TypeAlias

Schema: TypeAlias = dict[str, Any]

REFERENCE = "#/components/schemas/"


class NamedSchemas:
    """This makes a component of every set of choices and every mapping that a schema has inline.

    Its name is its `title`, or else that of its place, as in `NewOrderState`. Left inline, one that may be null would
    get a name such as `NewOrderStateType0`.
    """

    def __init__(self, components: dict[str, Schema], *, enums: Iterable[type[Enum]]) -> None:
        """`components` are msgspec's, and `enums` the classes of those that are enumerations."""
        self.components: dict[str, Schema] = {}
        self._enum_names = {each.__name__: each.__qualname__.replace(".", "") for each in enums}
        for name, component in components.items():
            self._add(self._renamed(name), component)

    def referring(self, schema: Schema, place: str) -> Schema:
        """Give a copy of the schema that refers to components. `place` is in words, such as `list_orders state`."""
        if "$ref" in schema:
            return schema | {"$ref": REFERENCE + self._renamed(schema["$ref"].removeprefix(REFERENCE))}
        if "enum" not in schema and schema.get("type") != "object":
            return self._with_parts_referring(schema, place)
        name = schema.get("title") or "".join(word[0].upper() + word[1:] for word in re.findall(r"[^\W_]+", place))
        of_this_use = {key: schema[key] for key in ("description", "default") if key in schema}
        self._add(name, {key: value for key, value in schema.items() if key not in of_this_use})
        return {"$ref": REFERENCE + name} | of_this_use

    def _add(self, name: str, schema: Schema) -> None:
        component = self._with_parts_referring(schema, name) | {"title": name}
        if "enum" in component and all(isinstance(choice, str) for choice in component["enum"]):
            component["type"] = "string"
        assert self.components.setdefault(name, component) == component, f"two shapes are called {name}"

    def _with_parts_referring(self, schema: Schema, place: str) -> Schema:
        schema = _with_choices_joined(schema)
        if schema.get("items") is False:  # This ends a tuple, as its `maxItems` does, and generators fail on it.
            del schema["items"]
        for key, suffix in (("items", "item"), ("additionalProperties", "value")):
            if isinstance(schema.get(key), dict):
                schema[key] = self.referring(schema[key], f"{place} {suffix}")
        for key in schema.keys() & {"anyOf", "prefixItems"}:
            schema[key] = [self.referring(part, place) for part in schema[key]]
        if fields := schema.get("properties"):
            schema["properties"] = {name: self.referring(part, f"{place} {name}") for name, part in fields.items()}
        return schema

    def _renamed(self, name: str) -> str:
        """Give `OrderPage` for msgspec's `Page_Order_`, and `SessionState` for the `State` within `Session`."""
        return self._enum_names.get(name) or re.sub(r"^(\w+?)_(\w+)_$", r"\2\1", name)


def _with_choices_joined(schema: Schema) -> Schema:
    """Give a copy in which a union of several sets of choices has one."""
    parts = schema.get("anyOf", [])
    plain = [part for part in parts if part.keys() == {"enum"}]
    if len(plain) < 2:
        return dict(schema)
    joined = {"enum": sorted(choice for part in plain for choice in part["enum"])}
    return schema | {"anyOf": [joined, *(part for part in parts if part not in plain)]}
