"""What the pages' forms share. A form only collects; the action decides, and its refusal marks the field."""

import re
from collections.abc import Callable, Iterable
from hashlib import sha256
from typing import Any, TypeVar

from django import forms

from base.errors import Refusal
from base.services import service
from base.units import Cash
from base.wire import Amount, convert, encode
from journal import preparing
from journal.journal import Journal
from journal.turn import Turn
from messages import refusals
from risk.ledger import WouldBreach, name_breaches
from risk.queries import Key
from trading.queries import count_active
from webgui.cells import counted
from webgui.filters import Select

F = TypeVar("F", bound=forms.Field)
T = TypeVar("T")

THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}\.\d\d0")
"""With another last digit than 0, three decimals are either needed or refused."""


def under(heading: str, field: F) -> F:
    """Start a section of the form with this field."""
    field.heading = heading  # type: ignore[attr-defined]
    return field


def line(label: str, help_text: str = "", *, required: bool = True, **attrs: str) -> forms.CharField:
    widget = forms.TextInput({"autocomplete": "off", **attrs})
    return forms.CharField(label=label, help_text=help_text, required=required, widget=widget)


def amount(label: str, help_text: str = "", *, required: bool = True, **attrs: str) -> forms.CharField:
    field = line(label, help_text, required=required, **attrs)
    field.validators.append(_check_amount)
    return field


def _check_amount(text: str) -> None:
    try:
        Amount(text)
    except ValueError as error:
        raise forms.ValidationError(f"This {error}.") from None
    if THOUSANDS.fullmatch(text):
        readings = text.replace(".", ""), text.rstrip("0").rstrip(".")
        raise forms.ValidationError("The point may separate thousands here. Write {} or {}.".format(*readings))


def choice(
    label: str, choices: Iterable[tuple[Any, str]] = (), help_text: str = "", *, required: bool = True
) -> forms.ChoiceField:
    return forms.ChoiceField(label=label, choices=choices, help_text=help_text, required=required, widget=Select)


def instant(label: str, help_text: str = "") -> forms.DateTimeField:
    errors = {
        "invalid": "Write it as 2027-01-16 00:00, or with an offset as 2027-01-16 00:00+01:00.",
        "ambiguous_timezone": "A clock change skips or repeats this time. Add its offset, as in 02:30+01:00.",
    }
    widget = forms.TextInput({"placeholder": "2027-01-16 00:00", "autocomplete": "off"})
    return forms.DateTimeField(label=label, help_text=help_text, widget=widget, error_messages=errors)


def several(label: str, help_text: str = "", *, required: bool = False) -> forms.MultipleChoiceField:
    return forms.MultipleChoiceField(
        label=label, help_text=help_text, required=required, widget=forms.CheckboxSelectMultiple
    )


def breach_warning(breaches: dict[Key, Cash]) -> str:
    orders = counted(count_active(breaches), "active order")
    return f"This leaves {name_breaches(breaches)}, a breach that hibernates {orders}."


class ActionForm(forms.Form):
    refusal: Refusal | None = None
    breach = ""
    """Set in place of a refusal where the change would breach members, to ask whether it shall."""

    @property
    def confirms(self) -> bool:
        """The tick counts only for the values that the question was about."""
        return "breach" in self.data and self.data.get("asked_about", self.digest) == self.digest

    @property
    def digest(self) -> str:
        return sha256(encode([str(field.data) for field in self])).hexdigest()

    @property
    def is_stale(self) -> bool:
        return self.refusal is not None and self.refusal.reason is refusals.STALE_RECORD

    def offer(self, name: str, choices: list[tuple[str, str]], *, blank: str | None = None) -> None:
        """Fill a choice. One that must be made and has a single option starts with that chosen."""
        field: Any = self.fields[name]
        field.choices = choices if blank is None else [("", blank), *choices]
        if len(choices) == 1 and field.required and not self.initial.get(name):
            self.initial[name] = [choices[0][0]] if isinstance(field, forms.MultipleChoiceField) else choices[0][0]

    def values(self) -> dict[str, Any]:
        """What was typed into the fields that can be changed. A blank one is None."""
        typed = {name: value for name, value in self.cleaned_data.items() if not self.fields[name].disabled}
        return {name: None if value == "" else value for name, value in typed.items()}

    def read(self, shape: type[T]) -> T:
        return convert(self.values(), shape)

    def submit(self, action: Callable[[Turn], T]) -> T | None:
        """Run an action that gives something true, in a turn. If it is refused, the form says why."""
        if not self.is_valid():
            return None
        try:
            return preparing.run(service(Journal), action)
        except WouldBreach as asked:
            self.breach = breach_warning(asked.breaches)
        except Refusal as refusal:
            self.refuse(refusal)
        return None

    def refuse(self, refusal: Refusal) -> None:
        self.refusal = refusal
        for fault in (refusal, *refusal.further):
            name = re.split(r"[.\[]", fault.field or "")[0]
            is_shown = name in self.fields and not self[name].is_hidden
            self.add_error(name if is_shown else None, self._in_labels(fault.message, name))

    def _in_labels(self, message: str, about: str) -> str:
        """Name fields as the form does."""

        def label(found: re.Match[str]) -> str:
            name = found[0]
            is_field = name in self.fields and ("_" in name or (name == about and found.start() == 0))
            return f'"{self[name].label}"' if is_field else name

        return re.sub(r"\b[a-z_]+\b", label, message)
