"""The REST views that auctions, bidding levels and portfolios share. They are made from each one's declaration."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import msgspec
from django.db.models import QuerySet
from django.urls import URLPattern, path

from base.rest import Page, PageQuery, given
from base.wire import Id, Label
from members.directory import Caller
from members.endpoints import Describer, Endpoint
from members.roles import Right

describe = Describer("Auction set-up")


@dataclass(frozen=True)
class Write:
    """One operation that changes a record. Its action runs in a turn and returns the record as clients see it."""

    action: Callable[..., object]
    summary: str
    body: Any = None
    example: object = None


@dataclass(frozen=True, kw_only=True)
class Resource:
    name: str
    """The name in the singular, from which the route and the operations' ids are made."""
    parameter: str
    """The name of the record's key in the path."""
    has_id: bool = False
    """Whether the key is the record's id. Otherwise it is the record's name."""
    schema: Any
    show: Callable[[Any], object]
    read_right: Right
    list_summary: str
    rows: Callable[[Caller], QuerySet[Any]]
    filters: Mapping[str, str] = field(default_factory=dict)
    """The list's query parameters, each with the column that it filters."""
    find: Callable[[Any, Caller], object]
    create: Write
    change: Write
    delete: Write
    switches: Mapping[str, Write] = field(default_factory=dict)
    """The changes of state, by the verb that ends their route."""

    def routes(self) -> Iterator[URLPattern]:
        collection = f"{self.name.replace('_', '-')}s/"
        one = f"{collection}<{'int' if self.has_id else 'str'}:{self.parameter}>/"
        yield path(collection, _collection_view(self).as_view())
        yield path(one, _record_view(self).as_view())
        for verb, write in self.switches.items():

            class Switch(Endpoint):
                post = _bodiless_method(self, verb, write)

            yield path(f"{one}{verb}/", Switch.as_view())


def _collection_view(resource: Resource) -> type[Endpoint]:
    name, create, filters = resource.name, resource.create, resource.filters
    parameters = [(parameter, Label | None, None) for parameter in filters]
    query_schema: Any = msgspec.defstruct("Query", parameters, bases=(PageQuery,), frozen=True)
    new_schema: Any = create.body
    schema: Any = resource.schema

    class Collection(Endpoint):
        @describe(f"list_{name}s", resource.list_summary, resource.read_right)
        def get(self, query: query_schema) -> Page[schema]:
            wanted = given(**{column: getattr(query, parameter) for parameter, column in filters.items()})
            rows = resource.rows(self.caller).filter(**wanted)
            return self.paged(query, rows, by=["id" if resource.has_id else "name"], show=resource.show)

        @describe(f"create_{name}", create.summary, Right.OPERATE, example=create.example, status=201)
        def post(self, body: new_schema) -> schema:
            return self.run(create.action, actor=self.caller, new=body)

    return Collection


def _record_view(resource: Resource) -> type[Endpoint]:
    name, change, about = resource.name, resource.change, _about_one(resource)
    change_schema: Any = change.body

    class Record(Endpoint):
        delete = _bodiless_method(resource, "delete", resource.delete)

        @describe(f"get_{name}", f"One {name.replace('_', ' ')}", resource.read_right, **about)
        def get(self, **keys: object) -> object:
            return resource.show(resource.find(keys[resource.parameter], self.caller))

        @describe(f"change_{name}", change.summary, Right.OPERATE, example=change.example, **about)
        def patch(self, body: change_schema, **keys: object) -> object:
            return self.run(change.action, keys[resource.parameter], actor=self.caller, change=body)

    return Record


def _bodiless_method(resource: Resource, verb: str, write: Write) -> Any:
    """Make the view's method for a deletion or a change of state, which takes at most a revision."""

    @describe(f"{verb}_{resource.name}", write.summary, Right.OPERATE, **_about_one(resource))
    def method(self: Endpoint, revision: int | None, **keys: object) -> object:
        return self.run(write.action, keys[resource.parameter], actor=self.caller, revision=revision)

    return method


def _about_one(resource: Resource) -> dict[str, Any]:
    return {"path": {resource.parameter: Id if resource.has_id else Label}, "answers": {200: resource.schema}}
