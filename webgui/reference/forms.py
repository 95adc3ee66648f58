"""Each kind of record has a form. The form's labels and sections also lay out the detail page."""

from collections.abc import Mapping
from datetime import datetime
from itertools import pairwise
from typing import Any, ClassVar

from django import forms
from django.conf import settings
from django.core.validators import MinValueValidator
from django.db import models
from django.utils import timezone
from msgspec.structs import asdict, fields

from base.wire import Amount
from markets import m7_codes
from markets.kinds import KINDS, POWER
from markets.models import Product
from markets.schedule import PERIODS_MINUTES
from members.models import MemberType, State
from members.roles import MEMBER_ROLES, Role
from reference import kinds, store
from reference.kind import RecordKind
from reference.kinds.products import FROZEN, SET_BY_GAS_KIND, WHILE_ACTIVE, has_contracts, time_zones
from reference.m7_codes import IN_EFFECT
from reference.records import CODE_HELP, PRODUCT_LAYOUT, Record, Shown
from webgui.common.fields import TimeField, WholeNumberField, amount, checkbox, choice, instant, line, several, under
from webgui.common.forms import ActionForm

PERIOD_NAMES = dict(
    zip(PERIODS_MINUTES, ("Quarter hours", "Half hours", "Hours", "Two hours", "Four hours", "Days"), strict=True)
)


class RecordForm(ActionForm):
    record_kind: ClassVar[RecordKind[Any]]

    def __init__(self, data: Any, record: Record | None, initial: Mapping[str, Any] | None = None) -> None:
        if record:
            super().__init__(data, initial={name: _as_typed(value) for name, value in asdict(record).items()})
        else:
            own = {field.name: field.default for field in fields(self.record_kind.shape) if not field.required}
            super().__init__(data, initial={**own, **self.defaults(), **(initial or {})})
        self.record = record
        if record:
            self.fields.pop("state", None)
        for name, link in self.record_kind.links.items():
            is_single = not isinstance(self.fields[name], forms.MultipleChoiceField)
            blank = ("Choose…" if self.fields[name].required else "None") if is_single else None
            self.offer(name, self.options(name, link.to), blank=blank)
        for name in self.locked() if record else ():
            if name in self.fields:
                self.fields[name].disabled, self.fields[name].required = True, False
        for name in ("m7_code", "m7_id"):
            if (in_effect := getattr(record, name + IN_EFFECT, None)) and getattr(record, name) is None:
                self.fields[name].widget.attrs["placeholder"] = in_effect
        first = next((field for field in self.fields.values() if not field.disabled), None)
        if first and not data and isinstance(first, forms.CharField):
            first.widget.attrs["autofocus"] = True

    def defaults(self) -> dict[str, object]:
        return {}

    def locked(self) -> list[str]:
        return list(self.record_kind.fixed)

    def options(self, name: str, kind: RecordKind[Any], **filters: object) -> list[tuple[str, str]]:
        rows = store.in_state(kind, None).filter(**filters).order_by(kind.key).values_list(kind.key, "name")
        return [(key, key if key == title else f"{key} · {title}") for key, title in rows]


def _as_typed(value: object) -> object:
    if isinstance(value, datetime):
        return timezone.localtime(value).isoformat(" ", "minutes")
    return str(value) if isinstance(value, Amount) else value


def _eic() -> forms.Field:
    return line("EIC", "The Energy Identification Code, of 16 characters.", required=False)


def _m7_code(form: m7_codes.Form) -> forms.Field:
    otherwise = "its EIC, or else one is derived" if form.is_padded else "one is derived"
    return line("M7 code", f"For M7's API: {form.words}. If blank, {otherwise}.", required=False)


def m7_id_field(in_m7: str) -> forms.Field:
    return WholeNumberField(
        label="M7 id", help_text=f"Its {in_m7} in M7's API. If blank, one is derived.", required=False
    )


def company_fields(heading: str = "Codes") -> dict[str, forms.Field]:
    """Make the fields that identify a member or the exchange. The first starts a section, if it has a heading."""
    return {
        "eic": under(heading, _eic()),
        "lei": line("LEI", "The Legal Entity Identifier, of 20 characters.", required=False),
        "acer_code": line("ACER code", "From ACER's register, such as A0000123X.SE.", required=False),
        "address": under("For statements", line("Address", required=False)),
        "vat_number": line("VAT number", "It starts with the country's two letters.", required=False),
        "iban": line("IBAN", required=False),
    }


class MarketAreaForm(RecordForm):
    record_kind = kinds.MARKET_AREAS
    code = line("Code", CODE_HELP, placeholder="DE")
    name = line("Name", placeholder="Germany")
    eic = _eic()
    m7_code = _m7_code(m7_codes.AREA)


class DeliveryAreaForm(RecordForm):
    record_kind = kinds.DELIVERY_AREAS
    code = line("Code", CODE_HELP, placeholder="DE-AMP")
    name = line("Name", placeholder="Germany, Amprion")
    market_area = choice("Market area", help_text="Delivery areas of one market area share their order books.")
    eic = _eic()
    m7_code = _m7_code(m7_codes.AREA)
    min_price = amount("Lowest price", "If blank, each product's own.", required=False)
    max_price = amount("Highest price", "If blank, each product's own.", required=False)


class InterconnectorForm(RecordForm):
    record_kind = kinds.INTERCONNECTORS
    code = line("Code", CODE_HELP, placeholder="NL-DE")
    from_area = choice("From area", help_text="A market area. Power flows both ways, so either end may come first.")
    to_area = choice("To area", help_text="Another market area. Two areas have at most one interconnector.")
    closes_minutes_before = WholeNumberField(
        label="Closes, minutes before delivery", help_text="After that, no trade crosses it.", min_value=0
    )


_PRODUCT_CHOICES: dict[str, Mapping[Any, str]] = {
    "state": {"active": "Active: make its contracts now", "inactive": "Inactive: keep it as a draft"},
    "kind": KINDS,
    "period_minutes": PERIOD_NAMES,
    "time_zone": {},  # The form fills these in, because reading them is slow.
}


def _product_field(name: str, shown: Shown, *, required: bool) -> forms.Field:
    """Make the form field that suits a product's column."""
    column, label, help_text = Product._meta.get_field(name), shown.label, shown.help_text
    if name in _PRODUCT_CHOICES:
        return choice(label, _PRODUCT_CHOICES[name].items(), help_text)
    match column:
        case models.ManyToManyField():
            return several(label, help_text, required=required)
        case models.BooleanField():
            return checkbox(label, help_text)
        case models.TimeField():
            return TimeField(label=label, help_text=help_text, required=required)
        case models.IntegerField() if not shown.unit:
            low = max(rule.limit_value for rule in column.validators if isinstance(rule, MinValueValidator))
            high = 31 if name == "opens_days_before" else None
            return WholeNumberField(label=label, help_text=help_text, required=required, min_value=low, max_value=high)
    return (amount if shown.unit else line)(label, help_text, required=required)


def _product_fields() -> dict[str, forms.Field]:
    optional = {field.name for field in fields(kinds.PRODUCTS.shape) if field.default in (None, "")}
    made = {name: _product_field(name, shown, required=name not in optional) for name, shown in PRODUCT_LAYOUT.items()}
    for (_, above), (name, shown) in pairwise(PRODUCT_LAYOUT.items()):
        if shown.section != above.section:
            under(shown.section, made[name])
    made["name"].widget.attrs["placeholder"] = "Intraday_Hour_Power"
    return made


class ProductForm(RecordForm):
    record_kind = kinds.PRODUCTS

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.offer("time_zone", [(zone, zone) for zone in sorted(time_zones())])

    def clean(self) -> dict[str, Any]:
        """The fields that follow from a gas kind are hidden, and so count for nothing."""
        if self.cleaned_data.get("kind") != POWER:
            for name in SET_BY_GAS_KIND:
                self.cleaned_data.pop(name, None)
                self.errors.pop(name, None)
        return self.cleaned_data

    def values(self) -> dict[str, Any]:
        values = super().values()
        return values | {"phases": values["phases"] or ""} if "phases" in values else values

    def defaults(self) -> dict[str, object]:
        schedule = {"period_minutes": 60, "opens_time": "15:00"}
        ranges = {"tick": "0.01", "min_price": "-9999", "max_price": "9999", "lot": "0.1", "max_quantity": "999"}
        return {"currency": "EUR", "time_zone": settings.TIME_ZONE, **schedule, **ranges}

    def locked(self) -> list[str]:
        assert self.record
        if self.record.state == "active":
            return [name for name in self.base_fields if name not in WHILE_ACTIVE]
        return [*super().locked(), *(FROZEN if has_contracts(self.initial["name"]) else ())]


ProductForm.base_fields = _product_fields()


class ContractForm(RecordForm):
    record_kind = kinds.CONTRACTS
    product = choice("Product")
    name = line("Name", placeholder="Weekend 3")
    delivery_start = under(
        "Delivery",
        instant("Delivery starts", f"On a quarter hour. Times are in {settings.TIME_ZONE} unless they have an offset."),
    )
    delivery_end = instant("Delivery ends")
    opens_at = under("Trading", instant("Opens", "On a multiple of 5 minutes."))
    closes_at = instant("Closes")

    def locked(self) -> list[str]:
        assert self.record
        return [*super().locked(), *(["opens_at"] if self.record.state != "pending" else [])]


class MemberForm(RecordForm):
    record_kind = kinds.MEMBERS
    code = line("Code", CODE_HELP, placeholder="ACME")
    name = line("Name", placeholder="Acme Power")
    type = choice("Type", MemberType.choices, help_text="A broker trades for its groups' clients.", required=False)
    m7_code = _m7_code(m7_codes.MEMBER)
    self_trade_prevention = checkbox("Self-trade prevention", "An order that would meet the member's own is refused.")

    def values(self) -> dict[str, Any]:
        return {name: value for name, value in super().values().items() if value or name != "type"}


MemberForm.base_fields |= company_fields()


class GroupForm(RecordForm):
    record_kind = kinds.GROUPS
    code = line("Code", CODE_HELP, placeholder="ACME-BG")
    name = line("Name")
    member = choice("Member")
    eic = _eic()
    products = under("What it may trade", several("Products"))
    areas = several("Delivery areas")
    otc_enabled = checkbox("OTC and pre-arranged trades")
    clients = under("For a broker", several("Clients", "This group's users trade for these groups, and see them."))

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        for name in ("products", "areas"):
            options = self.fields[name].choices  # type: ignore[attr-defined]
            if self.record is None and len(options) == 1:
                self.initial[name] = [options[0][0]]
        brokers = store.in_state(kinds.MEMBERS, None).filter(type=MemberType.BROKER)
        if not brokers.filter(**{"code": self.initial["member"]} if self.record else {}).exists():
            del self.fields["clients"]

    def options(self, name: str, kind: RecordKind[Any], **filters: object) -> list[tuple[str, str]]:
        return super().options(name, kind, **{"member__type": MemberType.REGULAR} if name == "clients" else {})


class UserForm(RecordForm):
    record_kind = kinds.USERS
    _for_traders = (*(name for name in record_kind.links if name != "areas"), "on_behalf", "own_trading", "balancing")
    code = line("Code", CODE_HELP, placeholder="ACME01")
    name = line("Name")
    email = forms.EmailField(label="E-mail address", help_text="The login. Invitations and password resets go here.")
    role = choice("Role", Role.choices)
    m7_code = _m7_code(m7_codes.USER)
    m7_id = m7_id_field("usrId")
    member = under("For a trader", choice("Member", required=False))
    balancing_groups = several("Balancing groups", "At least one of the member's.")
    default_group = choice("Default group", help_text="For orders that name none. If none, the first.", required=False)
    products = several("Only these products", "With none ticked, all that its groups may trade.")
    areas = several("Only these delivery areas", "With none ticked, a trader has its groups' and a grid operator none.")
    on_behalf = checkbox("May trade on behalf", "Of the member's other traders, in the groups that they share.")
    balancing = checkbox("May enter balance orders", "They alone start a match in the balancing phase.")
    own_trading = checkbox("Own trading", "A broker may also trade in its own member's groups.")

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        # Another member has other groups, so the two fields that list them are fetched again.
        self.fields["member"].widget.attrs |= {
            "hx-get": "?",
            "hx-swap": "none",
            "hx-select-oob": "#field-balancing_groups,#field-default_group",
        }
        groups = self.fields["balancing_groups"].choices  # type: ignore[attr-defined]
        if self.record is None and len(groups) == 1:
            self.initial["balancing_groups"] = [groups[0][0]]
        if self.record is None:
            self.fields["invite"] = under("Login", checkbox("Invite the user to set a password", is_ticked=True))
        else:
            is_trader = self.initial["role"] in MEMBER_ROLES
            self.offer(
                "role", [(role, str(label)) for role, label in Role.choices if (role in MEMBER_ROLES) == is_trader]
            )
            self.fields["role"].help_text = "It can be changed while the user is suspended."
            for name in () if is_trader else self._for_traders:
                del self.fields[name]

    def defaults(self) -> dict[str, object]:
        return {"role": Role.TRADER}

    def values(self) -> dict[str, Any]:
        """The section for traders is hidden for any other role, and so counts for nothing."""
        values = super().values()
        if values.get("role", Role.TRADER) not in (*MEMBER_ROLES, Role.GRID_OPERATOR):
            values["areas"] = []
        left_out = ["invite", *(() if values.get("role", Role.TRADER) in MEMBER_ROLES else self._for_traders)]
        return {name: value for name, value in values.items() if name not in left_out}

    def locked(self) -> list[str]:
        assert self.record
        return [*super().locked(), *(["role"] if self.record.state == State.ACTIVE else [])]

    def options(self, name: str, kind: RecordKind[Any], **filters: object) -> list[tuple[str, str]]:
        if kind is not kinds.GROUPS:
            return super().options(name, kind)
        member = self.data.get("member") if self.is_bound and not self.record else self.initial.get("member")
        return super().options(name, kind, member=str(member or "").replace("\0", ""))
