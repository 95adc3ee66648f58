"""The form of each kind of record. Its labels and sections also lay out the detail page."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any, ClassVar

from django import forms
from django.conf import settings
from django.utils import timezone
from msgspec.structs import asdict, fields

from base.wire import Amount
from markets.kinds import KINDS, POWER
from markets.schedule import PERIODS_MINUTES
from members.models import State
from members.roles import MEMBER_ROLES, Role
from reference import kinds, store
from reference.kind import Kind
from reference.kinds.products import FROZEN, SET_BY_GAS_KIND, WHILE_ACTIVE, has_contracts, time_zones
from reference.records import Record
from webgui.forms import ActionForm, amount, choice, instant, line, several, under

CODE = "Up to 32 letters, digits, dots, dashes or underscores. It never changes."
PERIOD_NAMES = dict(
    zip(PERIODS_MINUTES, ("Quarter hours", "Half hours", "Hours", "Two hours", "Four hours", "Days"), strict=True)
)


class RecordForm(ActionForm):
    record_kind: ClassVar[Kind[Any]]

    def __init__(self, data: Any, record: Record | None, initial: Mapping[str, Any] | None = None) -> None:
        if record:
            super().__init__(data, initial={name: _typed(value) for name, value in asdict(record).items()})
        else:
            own = {
                field.name: field.default for field in fields(self.record_kind.shape) if isinstance(field.default, int)
            }
            super().__init__(data, initial={**own, **self.defaults(), **(initial or {})})
        self.record = record
        if record:
            self.fields["revision"] = forms.IntegerField(widget=forms.HiddenInput)
            self.fields.pop("state", None)
        for name, link in self.record_kind.links.items():
            is_single = not isinstance(self.fields[name], forms.MultipleChoiceField)
            blank = ("Choose…" if self.fields[name].required else "None") if is_single else None
            self.offer(name, self.options(name, link.to), blank=blank)
        for name in self.locked() if record else ():
            if name in self.fields:
                self.fields[name].disabled, self.fields[name].required = True, False
        first = next((field for field in self.fields.values() if not field.disabled), None)
        if first and not data and isinstance(first, forms.CharField):
            first.widget.attrs["autofocus"] = True

    def defaults(self) -> dict[str, object]:
        return {}

    def locked(self) -> list[str]:
        return list(self.record_kind.fixed)

    def options(self, name: str, kind: Kind[Any], **filters: object) -> list[tuple[str, str]]:
        rows = store.in_state(kind, None).filter(**filters).order_by(kind.key).values_list(kind.key, "name")
        return [(key, key if key == title else f"{key} · {title}") for key, title in rows]


def _typed(value: object) -> object:
    if isinstance(value, datetime):
        return timezone.localtime(value).isoformat(" ", "minutes")
    return str(value) if isinstance(value, Amount) else value


def _switch(label: str, help_text: str = "") -> forms.BooleanField:
    return forms.BooleanField(label=label, help_text=help_text, required=False)


class MarketAreaForm(RecordForm):
    record_kind = kinds.MARKET_AREAS
    code = line("Code", CODE, placeholder="DE")
    name = line("Name", placeholder="Germany")


class DeliveryAreaForm(RecordForm):
    record_kind = kinds.DELIVERY_AREAS
    code = line("Code", CODE, placeholder="DE-AMP")
    name = line("Name", placeholder="Germany, Amprion")
    market_area = choice("Market area", help_text="Delivery areas of one market area share their order books.")
    min_price = amount("Lowest price", "If blank, each product's own.", required=False)
    max_price = amount("Highest price", "If blank, each product's own.", required=False)


class ProductForm(RecordForm):
    record_kind = kinds.PRODUCTS
    name = line("Name", CODE, placeholder="Intraday_Hour_Power")
    currency = line("Currency", "Three capitals, such as EUR.")
    areas = several("Delivery areas", required=True)
    cash_limit_enabled = _switch("Check orders against cash limits")
    state = choice(
        "State",
        [("active", "Active: make its contracts now"), ("inactive", "Inactive: keep it as a draft")],
        "The currency and the schedule are fixed once the product has contracts.",
    )
    kind = under(
        "Schedule", choice("Kind", KINDS.items(), "A gas product's deliveries and expiry times follow from its kind.")
    )
    period_minutes = choice("Contracts", PERIOD_NAMES.items())
    time_zone = choice(
        "Time zone",
        help_text="Of the delivery day, and of the opening time. Gas has Europe/Berlin, or Europe/London in NBP.",
    )
    opens_days_before = forms.IntegerField(
        label="A day opens, days before",
        help_text="Before its delivery. For gas, before its close, and at least 1.",
        min_value=0,
        max_value=31,
    )
    opens_time = forms.TimeField(label="A day opens at", widget=forms.TimeInput({"type": "time"}, "%H:%M"))
    closes_minutes_before = forms.IntegerField(label="A contract closes, minutes before delivery", min_value=0)
    tick = under("Prices, per MWh", amount("Tick", "Every price is a multiple of this."))
    min_price = amount("Lowest price")
    max_price = amount("Highest price")
    lot = under("Quantities, in MW", amount("Lot", "Every quantity is a multiple of this."))
    min_quantity = amount("Smallest quantity", "If blank, one lot.", required=False)
    max_quantity = amount("Largest quantity")
    allows_iceberg = under("Orders", _switch("Iceberg orders"))
    allows_stop = _switch("Stop orders")
    allows_block = _switch("Block orders")
    allows_linked = _switch("Linked baskets")
    all_or_none = _switch("All or none", "Every order trades whole, with one of the same quantity.")
    max_peak_price_delta = amount(
        "Largest peak price delta", "If blank, only the price range bounds it.", required=False
    )
    allows_otc = under("Trades outside the book", _switch("OTC offers"))
    allows_opt = _switch("Pre-arranged trades (OPT)", "An operator registers them.")
    allows_pnc = _switch("Confidential trades (PNC)", "The same, with no public notice.")
    otc_only = _switch("Only these", "The product then has no books.")
    recall_minutes = under("Recall", forms.IntegerField(label="A request may follow a trade by, minutes", min_value=0))
    recall_ends_minutes_before = forms.IntegerField(
        label="Requests end, minutes before delivery", help_text="For within-day gas, before the close.", min_value=0
    )
    min_recall_amount = amount("Smallest worth of a recalled trade", "If blank, any.", required=False)
    settlement_minutes = under("Settlement price", forms.IntegerField(label="Its window lasts, minutes", min_value=1))
    settlement_ends_minutes_before = forms.IntegerField(label="Its window ends, minutes before the close", min_value=0)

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

    def defaults(self) -> dict[str, object]:
        schedule = {"kind": POWER, "period_minutes": 60, "opens_time": "15:00"}
        ranges = {"tick": "0.01", "min_price": "-9999", "max_price": "9999", "lot": "0.1", "max_quantity": "999"}
        return {"state": "active", "currency": "EUR", "time_zone": settings.TIME_ZONE, **schedule, **ranges}

    def locked(self) -> list[str]:
        assert self.record
        if self.record.state == "active":
            return [name for name in self.base_fields if name not in WHILE_ACTIVE]
        return [*super().locked(), *(FROZEN if has_contracts(self.initial["name"]) else ())]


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
    code = line("Code", CODE, placeholder="ACME")
    name = line("Name", placeholder="Acme Power")
    self_trade_prevention = _switch("Self-trade prevention", "An order that would meet the member's own is refused.")


class GroupForm(RecordForm):
    record_kind = kinds.GROUPS
    code = line("Code", CODE, placeholder="ACME-BG")
    name = line("Name")
    member = choice("Member")
    products = under("What it may trade", several("Products"))
    areas = several("Delivery areas")
    otc_enabled = _switch("OTC and pre-arranged trades")

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        for name in ("products", "areas"):
            options = self.fields[name].choices  # type: ignore[attr-defined]
            if self.record is None and len(options) == 1:
                self.initial[name] = [options[0][0]]


class UserForm(RecordForm):
    record_kind = kinds.USERS
    _for_traders = (*record_kind.links, "on_behalf")
    code = line("Code", CODE, placeholder="ACME01")
    name = line("Name")
    email = forms.EmailField(label="E-mail address", help_text="The login. Invitations and password resets go here.")
    role = choice("Role", Role.choices)
    member = under("For a trader", choice("Member", required=False))
    balancing_groups = several("Balancing groups", "At least one of the member's.")
    default_group = choice("Default group", help_text="For orders that name none. If none, the first.", required=False)
    products = several("Only these products", "With none ticked, all that its groups may trade.")
    areas = several("Only these delivery areas", "With none ticked, all that its groups may trade in.")
    on_behalf = _switch("May trade on behalf", "Of the member's other traders, in the groups that they share.")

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
            invite = forms.BooleanField(label="Invite the user to set a password", required=False, initial=True)
            self.fields["invite"] = under("Login", invite)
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
        left_out = ["invite", *(() if values.get("role", Role.TRADER) in MEMBER_ROLES else self._for_traders)]
        return {name: value for name, value in values.items() if name not in left_out}

    def locked(self) -> list[str]:
        assert self.record
        return [*super().locked(), *(["role"] if self.record.state == State.ACTIVE else [])]

    def options(self, name: str, kind: Kind[Any], **filters: object) -> list[tuple[str, str]]:
        if kind is not kinds.GROUPS:
            return super().options(name, kind)
        member = self.data.get("member") if self.is_bound and not self.record else self.initial.get("member")
        return super().options(name, kind, member=str(member or "").replace("\0", ""))
