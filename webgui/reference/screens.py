"""Each kind of record has a screen, which says what its list and its detail page show."""

from typing import Any, ClassVar, NamedTuple

from django.db.models import Q, QuerySet
from django.http import QueryDict
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString

from base.filters import cash
from base.units import cash_text, millionths
from markets.kinds import KINDS, POWER
from markets.network.borders import Network
from markets.phases import CONTINUOUS
from markets.schedule import DAY_MINUTES
from members.directory import Caller
from members.models import MemberType
from members.roles import Right, Role
from reference import files, kinds, store
from reference.kind import RecordKind
from reference.kinds.phases import with_phases
from reference.m7_codes import IN_EFFECT
from webgui.common import cells, filters
from webgui.common.cells import Button, address
from webgui.common.lists import Column, ListPage
from webgui.common.routes import list_at
from webgui.markets.phases import phase_badge
from webgui.reference import forms

_WORDS: dict[str, dict[Any, Any]] = {
    "role": dict(Role.choices),
    "kind": KINDS,
    "type": dict(MemberType.choices),
    "period_minutes": forms.PERIOD_NAMES | {2 * DAY_MINUTES: "Two days"},
}


class Related(NamedTuple):
    """A record's page shows this other list, filtered to the record by a query parameter."""

    name: str
    parameter: str


def _state(kind: RecordKind[Any]) -> filters.Choice:
    return filters.one_of("State", kind.states, any_="Not deleted")


class Screen(ListPage):
    form: ClassVar[type[forms.RecordForm]]
    listed: ClassVar[tuple[str, ...]]
    """The list shows these fields after the key and the state."""
    related: ClassVar[tuple[Related, ...]] = ()
    default_sort = "code"

    def __init__(self) -> None:
        self.kind = self.form.record_kind
        self.name, self.right, self.title = self.kind.route, self.kind.read_right, f"{self.kind.label.capitalize()}s"

    def rows(self, caller: Caller, asked: QueryDict) -> QuerySet[Any]:
        return store.rows_of(self.kind) if asked.get("state") else store.in_state(self.kind, None)

    def fetch(self, rows: QuerySet[Any]) -> list[Any]:
        return store.load(self.kind, rows)

    def columns(self, caller: Caller) -> list[Column]:
        return [self._column(name) for name in (self.kind.key, "state", *self.listed)]

    def export(self, caller: Caller, rows: QuerySet[Any], file_format: Any) -> bytes:
        if self.kind.has_code:
            return files.export(self.kind, self.fetch(rows), file_format)
        return super().export(caller, rows, file_format)

    def buttons(self, caller: Caller, asked: QueryDict) -> list[Button]:
        if not caller.may(Right.OPERATE):
            return []
        preset = {name: asked.get(name) for name in self.kind.links}
        new = Button(f"New {self.kind.label}", address(f"{self.name}-new", **preset), "btn-primary")
        return [new, Button("Import", address(f"{self.name}-import"))] if self.kind.has_code else [new]

    def halt_target(self, record: Any) -> dict[str, object] | None:
        """Give the query with which the halt pages name this record."""
        return None

    def hides(self, record: Any, name: str) -> bool:
        """Say whether a field would mislead on this record's page."""
        return False

    def label(self, name: str) -> str:
        field = self.form.base_fields.get(name)
        return str(field.label) if field and name != "state" else name.capitalize()

    def value(self, record: Any, name: str, *, at_most: int | None = cells.MAX_LINKS_IN_CELL) -> SafeString:
        value, link = getattr(record, name), self.kind.links.get(name)
        if name == "state":
            return self.state(record)
        if in_effect := getattr(record, name + IN_EFFECT, None):
            return cells.shown(f"{in_effect}{' (derived)' if value is None else ''}")
        if self.kind.amounts.get(name) is cash_text and value is not None:
            return cells.with_unit(cash(millionths(value)), record.currency)
        if link and isinstance(value, tuple):
            return cells.links(link.to.route, value, at_most=at_most)
        return cells.link(link.to.route, value) if link else cells.shown(_WORDS.get(name, {}).get(value, value))

    def state(self, record: Any) -> SafeString:
        return cells.badge(record.state)

    def _column(self, name: str) -> Column:
        kind = self.kind
        link, is_list = kind.links.get(name), kind.model._meta.get_field(name).many_to_many
        sort = "" if is_list else f"{name}__{link.to.key}" if link else name
        if name == kind.key:
            return Column(
                name, self.label(name), lambda r: cells.link(self.name, kind.key_of(r)), sort=sort, style="key"
            )
        style = "num" if name in kind.amounts else "clip" if name in ("name", "email") else "wraps" if is_list else ""
        return Column(name, self.label(name), lambda record: self.value(record, name), sort=sort, style=style)


@list_at("market-areas/", menu=("What is traded", 40, "Market areas"))
class MarketAreas(Screen):
    form = forms.MarketAreaForm
    listed = ("name", "eic")
    related = (Related("delivery-areas", "market_area"), Related("interconnectors", "area"))
    empty = "A market area has one order book for each contract. Start with one for each country or grid."

    class Filters(filters.Filters):
        q = filters.search("code", "name", "eic", "m7_code_in_effect")
        state = _state(kinds.MARKET_AREAS)

    def halt_target(self, record: Any) -> dict[str, object]:
        return {"scope": "area", "market_area": record.code}


@list_at("delivery-areas/", menu=("What is traded", 30, "Delivery areas"))
class DeliveryAreas(Screen):
    form = forms.DeliveryAreaForm
    listed = ("name", "market_area", "eic")
    related = (Related("products", "areas"), Related("balancing-groups", "areas"))
    empty = "Every order names the delivery area where its energy flows. Each belongs to a market area."

    class Filters(filters.Filters):
        q = filters.search("code", "name", "eic", "m7_code_in_effect")
        market_area = filters.record(kinds.MARKET_AREAS)
        state = _state(kinds.DELIVERY_AREAS)

    def halt_target(self, record: Any) -> dict[str, object]:
        return {"scope": "area", "area": record.code}

    def state(self, record: Any) -> SafeString:
        is_halted = (record.code, None) in self.listing.halts
        return cells.badge("halted") if is_halted else super().state(record)


@list_at("interconnectors/", menu=("What is traded", 45, "Interconnectors"))
class Interconnectors(Screen):
    form = forms.InterconnectorForm
    listed = ("from_area", "to_area", "closes_minutes_before")
    related = (Related("capacities", "interconnector"), Related("capacities-history", "interconnector"))
    empty = "An interconnector joins two market areas, whose orders then meet as far as its capacity allows."
    template = "markets/network/list.html"

    class Filters(filters.Filters):
        q = filters.search("code", *kinds.INTERCONNECTORS.searched)
        area = filters.record(
            kinds.MARKET_AREAS, method=lambda rows, _, area: rows.filter(Q(from_area=area) | Q(to_area=area))
        )
        state = _state(kinds.INTERCONNECTORS)

    @property
    def are_borders_disabled(self) -> bool:
        return not self.references[Network].is_enabled

    def buttons(self, caller: Caller, asked: QueryDict) -> list[Button]:
        offered = [*super().buttons(caller, asked), Button("Capacities", address("capacities"))]
        if not caller.may(Right.OPERATE):
            return offered
        if self.are_borders_disabled:
            return [*offered, Button("Enable all borders", address("borders-enable"))]
        return [*offered, Button("Disable all borders", address("borders-disable"), "btn-outline-danger")]

    def value(self, record: Any, name: str, *, at_most: int | None = cells.MAX_LINKS_IN_CELL) -> SafeString:
        """The ends are no links, because a grid operator reads these pages and may not open a market area's."""
        return cells.shown(getattr(record, name)) if name in self.kind.links else super().value(record, name)

    def state(self, record: Any) -> SafeString:
        if record.state == "active" and self.are_borders_disabled:
            return format_html('{} <span class="text-secondary">with all borders</span>', cells.badge("disabled"))
        return super().state(record)


@list_at("products/", menu=("What is traded", 10, "Products"))
class Products(Screen):
    form = forms.ProductForm
    listed = ("kind", "currency", "period_minutes", "time_zone", "areas", "tick", "lot")
    related = (
        Related("risk-assignments", "product"),
        Related("volume-limits", "product"),
        Related("contracts", "product"),
        Related("balancing-groups", "products"),
    )
    default_sort = "name"
    empty = "A product has the prices, quantities and schedule from which contracts are made. It needs a delivery area."

    class Filters(filters.Filters):
        q = filters.search("name", "currency", "m7_code_in_effect")
        areas = filters.record(kinds.DELIVERY_AREAS)
        state = _state(kinds.PRODUCTS)

    def hides(self, record: Any, name: str) -> bool:
        return record.kind != POWER and name == "closes_minutes_before"


@list_at("contracts/", menu=("What is traded", 20, "Contracts"))
class Contracts(Screen):
    form = forms.ContractForm
    listed = ("product", "name", "delivery_start", "delivery_end", "opens_at", "closes_at")
    live = "reference phase"
    related = (Related("phases", "contract"), Related("orders", "contract"), Related("trades", "contract"))
    default_sort = "delivery_start"
    empty = "An active product's schedule makes its contracts, a day before they open."

    class Filters(filters.Filters):
        q = filters.search("name")
        product = filters.record(kinds.PRODUCTS, field_name="product__name")
        state = filters.one_of("State", kinds.CONTRACTS.states, any_="Not closed")
        first_day, last_day = filters.days("Delivery from", "delivery_start")

    def rows(self, caller: Caller, asked: QueryDict) -> QuerySet[Any]:
        rows = store.rows_of(self.kind)
        return rows if asked.get("state") else rows.filter(state__in=("pending", "open"))

    def fetch(self, rows: QuerySet[Any]) -> list[Any]:
        return with_phases(super().fetch(rows))

    def halt_target(self, record: Any) -> dict[str, object]:
        return {"scope": "contract", "contract": record.id}

    def state(self, record: Any) -> SafeString:
        listing = self.listing
        contract = listing.contracts.get(record.id)
        if contract and contract.product.state != "active":
            return cells.badge("inactive")
        halted = sorted(area for area in contract.product.areas if listing.obstacle(contract, area)) if contract else []
        if halted:
            return format_html("{} {}", cells.badge("halted"), ", ".join(halted))
        special = {each.phase for each in getattr(record, "phases", ())} - {CONTINUOUS}
        badges = [super().state(record), *map(phase_badge, sorted(special) if record.state == "open" else ())]
        return format_html_join(" ", "{}", zip(badges))


@list_at("members/", menu=("Participants", 10, "Members"))
class Members(Screen):
    form = forms.MemberForm
    listed = ("name", "type", "eic", "lei", "acer_code")
    related = (
        Related("balancing-groups", "member"),
        Related("users", "member"),
        Related("portfolios", "member"),
        Related("cash-limits", "member"),
        Related("volume-limits", "member"),
        Related("throttling-rules", "member"),
        Related("orders", "member"),
        Related("trades", "member"),
    )
    empty = "A member is a company that trades here. It gets balancing groups, users and cash limits."

    class Filters(filters.Filters):
        q = filters.search("code", "name", "eic", "lei", "acer_code", "m7_code_in_effect")
        state = _state(kinds.MEMBERS)

    def state(self, record: Any) -> SafeString:
        by = f"by {'a' if record.suspended_by == Role.OPERATOR else 'the'} {_WORDS['role'].get(record.suspended_by)}"
        return format_html(
            '{} <span class="text-secondary">{}</span>', super().state(record), by * bool(record.suspended_by)
        )


@list_at("balancing-groups/", menu=("Participants", 20, "Balancing groups"))
class Groups(Screen):
    form = forms.GroupForm
    listed = ("name", "member", "products", "areas")
    related = (Related("users", "balancing_groups"), Related("orders", "balancing_group"))
    empty = "A member trades through a balancing group, which is assigned its products and delivery areas."

    class Filters(filters.Filters):
        q = filters.search("code", "name", "eic")
        member = filters.record(kinds.MEMBERS)
        products = filters.record(kinds.PRODUCTS, field_name="products__name")
        areas = filters.record(kinds.DELIVERY_AREAS)
        state = _state(kinds.GROUPS)

    def hides(self, record: Any, name: str) -> bool:
        return name == "clients" and not record.clients


@list_at("users/", menu=("Participants", 30, "Users"))
class Users(Screen):
    form = forms.UserForm
    listed = ("name", "email", "role", "member", "balancing_groups")
    related = (Related("orders", "user"),)
    empty = "A trader is a user of a member, with at least one of its balancing groups."

    class Filters(filters.Filters):
        q = filters.search("code", "name", "email", "m7_code_in_effect")
        role = filters.Choice("Role", lambda: [(role, str(label)) for role, label in Role.choices])
        member = filters.record(kinds.MEMBERS)
        balancing_groups = filters.text("Balancing group")
        state = _state(kinds.USERS)


SCREENS = [MarketAreas(), DeliveryAreas(), Interconnectors(), Products(), Contracts(), Members(), Groups(), Users()]
