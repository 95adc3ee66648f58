"""The REST routes of reference data. Each kind gets the same ones, made from its declaration."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal

import msgspec
from django.db.models import Q, QuerySet
from django.urls import URLPattern, path

from base.rest import Confirmation, Page, PageQuery, given, page_of, query_of
from base.spans import span_of
from base.transfers import ExportQuery, takes_upload
from base.wire import Id, Instant, Label
from imports.api import file_endpoint
from journal.database import snapshot
from journal.turn import Turn
from markets.phases import api as phases_api
from members.directory import Directory
from members.endpoints import Endpoint
from members.roles import Right
from reference import files, history, kinds, own_records, store
from reference.audit_api import Audit, describe
from reference.capacity_files import CapacitiesFile
from reference.change_set import Change, editing
from reference.kind import RecordKind, fields_of
from reference.kinds.phases import PhasedContract, with_phases

Search = Annotated[Label | None, msgspec.Meta(description="Part of its key or its name.")]

# Each kind has two example bodies: one that creates a record, and one that changes it.
EXAMPLES: dict[RecordKind[Any], tuple[dict[str, object], dict[str, object]]] = {
    kinds.MARKET_AREAS: ({"code": "AT", "name": "Austria"}, {"name": "Republic of Austria"}),
    kinds.DELIVERY_AREAS: ({"code": "AT-APG", "name": "Austria, APG", "market_area": "AT"}, {"market_area": "AT"}),
    kinds.INTERCONNECTORS: (
        {"code": "GB-NL", "from_area": "GB", "to_area": "NL", "closes_minutes_before": 60},
        {"closes_minutes_before": 30},
    ),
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
    kinds.CLEARING_HOUSES: ({"code": "CCP", "name": "Central Clearing"}, {"name": "Central Energy Clearing"}),
    kinds.CLEARING_ACCOUNTS: (
        {"code": "ACME-OWN", "name": "Acme, own trading", "clearing_house": "CCP", "balancing_groups": ["ACME-BG"]}
        | {"areas": ["NL"], "is_default": True},
        {"areas": ["NL", "DE-AMP"]},
    ),
}
FILTERS: dict[RecordKind[Any], dict[str, str]] = {  # Each query parameter filters by a column.
    kinds.DELIVERY_AREAS: {"market_area": "market_area"},
    kinds.INTERCONNECTORS: {"from_area": "from_area", "to_area": "to_area"},
    kinds.CONTRACTS: {"product": "product__name"},
    kinds.GROUPS: {"member": "member"},
    kinds.USERS: {"member": "member", "role": "role"},
    kinds.CLEARING_ACCOUNTS: {"clearing_house": "clearing_house", "balancing_group": "balancing_groups"},
}
CONTRACT_TIMES = {
    "start": "Still open after this instant.",
    "end": "Open before this instant.",
    "delivery_start": "Still delivering after this instant.",
    "delivery_end": "Delivering before this instant.",
}


def routes() -> Iterator[URLPattern]:
    yield from phases_api.routes
    yield path("audit/", Audit.as_view())
    yield path("files/capacities/", takes_upload(CapacitiesFile.as_view()))
    for kind in kinds.KINDS:
        one = f"{kind.route}/<{'int' if kind.key == 'id' else 'str'}:key>/"
        yield path(f"{kind.route}/", _collection(kind).as_view())
        yield path(one, _one(kind).as_view())
        yield path(f"{one}history/", _history(kind).as_view())
        for action in kind.switches:
            if action != "delete":
                yield path(f"{one}{action}/", _switch(kind, action).as_view())
        if kind.has_code:
            yield path(f"files/{kind.route}/", takes_upload(_file(kind).as_view()))


def _path(kind: RecordKind[Any]) -> dict[str, object]:
    return {"key": Id if kind.key == "id" else str}


def _collection(kind: RecordKind[Any]) -> type[Endpoint]:
    filters = FILTERS.get(kind, {})
    shape: Any = kind.shape
    read_shape: Any = PhasedContract if kind is kinds.CONTRACTS else shape
    states: Any = Literal[tuple(kind.states)]
    parameters = [
        ("state", states | None, None),
        ("q", Search, None),
        *((name, Label | None, None) for name in filters),
    ]
    for name, about in CONTRACT_TIMES.items() if kind is kinds.CONTRACTS else ():
        parameters.append((name, Annotated[Instant | None, msgspec.Meta(description=about)], None))
    query_shape: Any = msgspec.defstruct(f"{shape.__name__}Query", parameters, bases=(PageQuery,), frozen=True)
    by = ["delivery_start", "id"] if kind is kinds.CONTRACTS else [kind.model._meta.pk.name]
    detail = ", by delivery" if kind is kinds.CONTRACTS else "; deleted ones on request"

    class Collection(Endpoint):
        @describe(f"list_{kind.name}s", f"{kind.label.capitalize()}s{detail}", own_records.right_to_list(kind))
        def get(self, query: query_shape) -> Page[read_shape]:
            rows = store.in_state(kind, query.state).filter(own_records.listed_for(self.caller, kind))
            rows = rows.filter(**given(**{column: getattr(query, name) for name, column in filters.items()}))
            if kind is kinds.CONTRACTS:
                rows = _overlapping(rows, query)
            if query.q:
                containing = ((f"{column}__icontains", query.q) for column in (*kind.searched, kind.key))
                rows = rows.filter(Q(*containing, _connector=Q.OR))
            with snapshot():
                page = page_of(self.request, query, rows.only(*by), by=by)
                found = store.load(kind, rows.filter(pk__in=[row.pk for row in page.results]).order_by(*by))
                return Page(_as_read(kind, found), page.next)

        @describe(f"create_{kind.name}", f"Create {kind.one}", Right.OPERATE, example=EXAMPLES[kind][0], status=201)
        def post(self, body: shape) -> shape:
            with self.journal.turn() as turn, editing(turn, actor=self.caller) as changes:
                change = changes.create(kind, body)
            return change.new

    return Collection


def _overlapping(contracts: QuerySet[Any], query: object) -> QuerySet[Any]:
    """Keep the contracts whose trading and whose delivery overlap the query's spans."""
    trading, delivery = span_of(query), span_of(query, "delivery_")
    contracts = contracts.filter(**given(closes_at__gt=trading.start, opens_at__lt=trading.end))
    return contracts.filter(**given(delivery_end__gt=delivery.start, delivery_start__lt=delivery.end))


def _one(kind: RecordKind[Any]) -> type[Endpoint]:
    shape: Any = kind.shape
    read_shape: Any = PhasedContract if kind is kinds.CONTRACTS else shape
    change_shape: Any = kind.change_shape
    summary = f"One {kind.label}" + (f"; `{own_records.ME}` is your own" if kind is kinds.USERS else "")

    class One(Endpoint):
        @describe(f"get_{kind.name}", summary, own_records.right_to_get(kind), path=_path(kind))
        def get(self, key: str | int) -> read_shape:
            readable = own_records.readable_key(self.references[Directory], self.caller, kind, key)
            with snapshot():
                return _as_read(kind, [store.get(kind, readable)])[0]

        @describe(
            f"change_{kind.name}",
            f"Change {kind.one}; what is left out stays",
            Right.OPERATE,
            path=_path(kind),
            query=Confirmation if kind is kinds.PRODUCTS else None,
            example=EXAMPLES[kind][1],
        )
        def patch(self, key: str | int, body: change_shape, query: Confirmation) -> shape:
            fields = fields_of(body)

            def change(turn: Turn) -> Change[Any]:
                with editing(turn, actor=self.caller, confirm=query.confirm) as changes:
                    return changes.change(kind, key, fields)

            return self.run(change).new

        if "delete" in kind.switches:
            delete = _switching(kind, "delete", Right.OPERATE)

    return One


def _switch(kind: RecordKind[Any], action: str) -> type[Endpoint]:
    class Switch(Endpoint):
        post = _switching(kind, action, kind.switches[action].right)

    return Switch


def _switching(kind: RecordKind[Any], action: str, right: Right) -> Any:
    shape: Any = kind.shape

    @describe(f"{action}_{kind.name}", f"{action.capitalize()} {kind.one}", right, path=_path(kind))
    def switch(self: Endpoint, key: str | int, revision: int | None) -> shape:
        with self.journal.turn() as turn:
            with editing(turn, actor=self.caller) as changes:
                changes.switch(kind, key, action, revision=revision)
            return store.get(kind, key)

    return switch


def _history(kind: RecordKind[Any]) -> type[Endpoint]:
    summary = f"What was done to {kind.one}, newest first"

    class History(Endpoint):
        @describe(f"get_{kind.name}_history", summary, Right.SUPERVISE, path=_path(kind), query=PageQuery)
        def get(self, key: str | int) -> Page[history.AuditEntry]:
            store.get(kind, key)
            rows = history.history_of(kind, key)
            return self.paged(query_of(self.request, PageQuery), rows, by=["-id"], show=history.show)

    return History


def _file(kind: RecordKind[Any]) -> type[Endpoint]:
    def export(view: Endpoint, query: ExportQuery) -> bytes:
        return files.export(kind, store.load(kind, store.in_state(kind, None).order_by(kind.key)), query.type)

    return file_endpoint(files.import_of(kind), f"{kind.label}s", export=export)


def _as_read(kind: RecordKind[Any], found: list[Any]) -> list[Any]:
    return with_phases(found) if kind is kinds.CONTRACTS else found
