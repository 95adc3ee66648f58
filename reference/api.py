"""The REST routes of reference data. Each kind gets the same ones, made from its declaration."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal

import msgspec
from django.db.models import Q
from django.http import HttpResponse
from django.urls import URLPattern, path
from rest_framework.request import Request
from rest_framework.response import Response

from base.openapi import FILE, describe
from base.rest import Confirmation, Page, PageQuery, Revision, given, page_of, paged, query_of, revision_of, sent_file
from base.services import service
from base.transfers import ConfirmableImportQuery, ExportQuery, Imported, download
from base.wire import Id, Label, parse
from journal import preparing
from journal.database import snapshot
from journal.journal import Journal
from journal.turn import Turn
from members.access import Endpoint
from members.roles import Right
from reference import files, history, kinds, store
from reference.audit_api import Audit
from reference.kind import Kind, fields_of
from reference.register import Change, editing

TAG = "Reference data"

Search = Annotated[Label | None, msgspec.Meta(description="Part of its key or its name.")]

EXAMPLES: dict[Kind[Any], tuple[dict[str, object], dict[str, object]]] = {  # To create one, and to change it.
    kinds.MARKET_AREAS: ({"code": "FR", "name": "France"}, {"name": "France and Monaco"}),
    kinds.DELIVERY_AREAS: ({"code": "FR-RTE", "name": "France, RTE", "market_area": "FR"}, {"market_area": "FR"}),
    kinds.PRODUCTS: (
        {"name": "Day_Power", "currency": "EUR", "areas": ["NL"], "time_zone": "Europe/Berlin", "period_minutes": 1440}
        | {"tick": "0.01", "min_price": "-500", "max_price": "4000", "lot": "0.1", "max_quantity": "500"},
        {"cash_limit_enabled": False},
    ),
    kinds.CONTRACTS: (
        {"product": "Day_Power", "name": "Weekend 1", "opens_at": "2040-01-02T09:00:00Z"}
        | {"closes_at": "2040-01-06T22:00:00Z", "delivery_start": "2040-01-06T23:00:00Z"}
        | {"delivery_end": "2040-01-08T23:00:00Z"},
        {"closes_at": "2040-01-06T22:30:00Z"},
    ),
    kinds.MEMBERS: ({"code": "ACME", "name": "Acme Power"}, {"name": "Acme Energy", "revision": 1}),
    kinds.GROUPS: (
        {"code": "ACME-BG", "name": "Acme", "member": "ACME", "products": ["Day_Power"], "areas": ["NL"]},
        {"areas": ["NL", "DE-AMP"]},
    ),
    kinds.USERS: (
        {"code": "ACME01", "name": "Ada Okafor", "email": "ada@example.com", "role": "trader", "member": "ACME"}
        | {"balancing_groups": ["ACME-BG"]},
        {"email": "okafor@example.com"},
    ),
}
FILTERS: dict[Kind[Any], dict[str, str]] = {  # Query parameters, and the columns that they ask.
    kinds.DELIVERY_AREAS: {"market_area": "market_area"},
    kinds.CONTRACTS: {"product": "product__name"},
    kinds.GROUPS: {"member": "member"},
    kinds.USERS: {"member": "member", "role": "role"},
}


def routes() -> Iterator[URLPattern]:
    yield path("audit/", Audit.as_view())
    for kind in kinds.KINDS:
        one = f"{kind.route}/<{'int' if kind.key == 'id' else 'str'}:key>/"
        yield path(f"{kind.route}/", _collection(kind).as_view())
        yield path(one, _one(kind).as_view())
        yield path(f"{one}history/", _history(kind).as_view())
        for action in kind.switches:
            if action != "delete":
                yield path(f"{one}{action}/", _switch(kind, action).as_view())
        if kind.has_code:
            yield path(f"files/{kind.route}/", _file(kind).as_view())


def _about_one(kind: Kind[Any]) -> dict[str, Any]:
    return {"tag": TAG, "path": {"key": Id if kind.key == "id" else str}}


def _collection(kind: Kind[Any]) -> type[Endpoint]:
    filters, shape = FILTERS.get(kind, {}), kind.shape
    states: Any = Literal[tuple(kind.states)]
    parameters = [
        ("state", states | None, None),
        ("q", Search, None),
        *((name, Label | None, None) for name in filters),
    ]
    query_shape: Any = msgspec.defstruct(f"{shape.__name__}Query", parameters, bases=(PageQuery,), frozen=True)
    by = ["delivery_start", "id"] if kind is kinds.CONTRACTS else [kind.model._meta.pk.name]

    class Collection(Endpoint):
        rights = {"GET": kind.read_right, "POST": Right.OPERATE}

        @describe(
            f"list_{kind.name}s",
            f"{kind.label.capitalize()}s"
            + (", by delivery" if kind is kinds.CONTRACTS else "; deleted ones on request"),
            tag=TAG,
            query=query_shape,
            answers={200: Page[shape]},  # type: ignore[valid-type]
        )
        def get(self, request: Request) -> Response:
            query = query_of(request, query_shape)
            rows = store.in_state(kind, query.state)
            rows = rows.filter(**given(**{column: getattr(query, name) for name, column in filters.items()}))
            if query.q:
                rows = rows.filter(Q(name__icontains=query.q) | Q(**{f"{kind.key}__icontains": query.q}))
            with snapshot():
                page = page_of(request, query, rows.only(*by), by=by)
                records = store.load(kind, rows.filter(pk__in=[row.pk for row in page.results]).order_by(*by))
            return Response(Page(records, page.next))

        @describe(
            f"create_{kind.name}",
            f"Create a {kind.label}",
            tag=TAG,
            body=shape,
            example=EXAMPLES[kind][0],
            answers={201: shape},
        )
        def post(self, request: Request) -> Response:
            record = parse(request.body, shape)
            with service(Journal).turn() as turn, editing(turn, actor=self.caller) as register:
                change = register.create(kind, record)
            return Response(change.new, 201)

    return Collection


def _one(kind: Kind[Any]) -> type[Endpoint]:
    class One(Endpoint):
        rights = {"GET": kind.read_right, "PATCH": Right.OPERATE}

        @describe(f"get_{kind.name}", f"One {kind.label}", answers={200: kind.shape}, **_about_one(kind))
        def get(self, request: Request, key: str | int) -> Response:
            return Response(store.get(kind, key))

        @describe(
            f"change_{kind.name}",
            f"Change a {kind.label}; what is left out stays",
            body=kind.change_shape,
            query=Confirmation if kind is kinds.PRODUCTS else None,
            example=EXAMPLES[kind][1],
            answers={200: kind.shape},
            **_about_one(kind),
        )
        def patch(self, request: Request, key: str | int) -> Response:
            fields = fields_of(parse(request.body, kind.change_shape))
            confirm = query_of(request, Confirmation).confirm

            def change(turn: Turn) -> Change[Any]:
                with editing(turn, actor=self.caller, confirm=confirm) as register:
                    return register.change(kind, key, fields)

            return Response(preparing.run(service(Journal), change).new)

    class Deletable(One):
        rights = One.rights | {"DELETE": Right.OPERATE}
        delete = _switching(kind, "delete")

    return Deletable if "delete" in kind.switches else One


def _switch(kind: Kind[Any], action: str) -> type[Endpoint]:
    class Switch(Endpoint):
        rights = {"POST": kind.switches[action].right}
        post = _switching(kind, action)

    return Switch


def _switching(kind: Kind[Any], action: str) -> Any:
    summary = f"{action.capitalize()} a {kind.label}"

    @describe(f"{action}_{kind.name}", summary, query=Revision, answers={200: kind.shape}, **_about_one(kind))
    def switch(self: Endpoint, request: Request, key: str | int) -> Response:
        revision = revision_of(request)
        with service(Journal).turn() as turn:
            with editing(turn, actor=self.caller) as register:
                register.switch(kind, key, action, revision=revision)
            record = store.get(kind, key)
        return Response(record)

    return switch


def _history(kind: Kind[Any]) -> type[Endpoint]:
    class History(Endpoint):
        rights = {"GET": Right.SUPERVISE}

        @describe(
            f"get_{kind.name}_history",
            f"What was done to a {kind.label}, newest first",
            query=PageQuery,
            answers={200: Page[history.AuditEntry]},
            **_about_one(kind),
        )
        def get(self, request: Request, key: str | int) -> Response:
            store.get(kind, key)
            rows = history.history_of(kind, key)
            return paged(request, query_of(request, PageQuery), rows, by=["-id"], show=history.show)

    return History


def _file(kind: Kind[Any]) -> type[Endpoint]:
    class File(Endpoint):
        rights = {"GET": Right.SUPERVISE, "POST": Right.OPERATE}

        @describe(
            f"export_{kind.name}s", f"Export the {kind.label}s", tag="Files", query=ExportQuery, answers={200: FILE}
        )
        def get(self, request: Request) -> HttpResponse:
            file_format = query_of(request, ExportQuery).type
            records = store.load(kind, store.in_state(kind, None).order_by(kind.key))
            return download(kind.route, file_format, files.export(kind, records, file_format))

        @describe(
            f"import_{kind.name}s",
            f"Create and change {kind.label}s from a file: the body, or the multipart field `file`",
            tag="Files",
            query=ConfirmableImportQuery,
            body=FILE,
            answers={200: Imported},
        )
        def post(self, request: Request) -> Response:
            query, journal = query_of(request, ConfirmableImportQuery), service(Journal)
            plan = files.preview(journal, kind, sent_file(request), actor=self.caller)
            if not query.preview:
                files.apply(journal, plan, confirm=query.confirm)
            return Response(plan.outcome)

    return File
